// V8 sizes its heap for a machine that has memory to spare. A device has little, and shares it.
import { setFlagsFromString } from "node:v8";

const FLAGS = [
  // A tick's drafts live until its commit, and V8 would learn to allocate them as old objects.
  "--no-allocation-site-pretenuring",
  "--heap-growing-percent=50",
  // A young generation is small here, so waking helpers costs more than they save.
  "--no-parallel-scavenge",
];

/** Call it once the runtime is up: a change of flags voids the cached code of all that loads later. */
export function tuneHeap(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
