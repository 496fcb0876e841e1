// V8 and glibc size their heaps for a machine that has memory to spare. A device has little, and shares it.
import { setFlagsFromString } from "node:v8";
import { KIB } from "../machines/values/index.ts";
import { systemCall } from "../transports/linux/libc.ts";

const FLAGS = [
  // A tick's drafts live until its commit, and V8 would learn to allocate them as old objects.
  "--no-allocation-site-pretenuring",
  "--heap-growing-percent=50",
  // A young generation is small here, so waking helpers costs more than they save.
  "--no-parallel-scavenge",
];

const mallopt = systemCall<[number, number]>("int mallopt(int, int)");
/** This is its default. Unless it is set, glibc raises it once a large block has been freed. */
const TRIM_THRESHOLD = { option: -1, bytes: 128 * KIB };

/** Call it once the runtime is up: a change of flags voids the cached code of all that loads later. */
export function tuneHeap(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
  try {
    mallopt(TRIM_THRESHOLD.option, TRIM_THRESHOLD.bytes);
  } catch {
    // There is no koffi, or this is musl, which keeps no free memory.
  }
}
