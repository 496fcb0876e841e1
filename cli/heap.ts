// V8 and glibc size their heaps for a machine that has memory to spare. A device has little, and
// shares it.
import { PerformanceObserver } from "node:perf_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";
import { MIB } from "../machines/values/index.ts";
import { frugalMalloc } from "../transports/linux/malloc.ts";

/** A tick's drafts live until its commit, and V8 would learn to allocate them as old objects. */
const KEEP_DRAFTS_YOUNG = "--no-allocation-site-pretenuring";
/** In so small a young generation, waking helpers costs more than they save. */
const STAY_SMALL = ["--heap-growing-percent=50", "--no-parallel-scavenge"];
/** A semi-space doubles until it is past this, which makes 4 MiB: enough for a commit's garbage. */
const SEMI_SPACE_BYTES = 3 * MIB;

const isSizedByUser = () =>
  /semi[-_]space/.test([...process.execArgv, process.env["NODE_OPTIONS"]].join(" "));

const setGrowing = (isGrowing: boolean) =>
  setFlagsFromString(`--semi-space-growth-factor=${isGrowing ? 2 : 1}`);

/**
 * Most of what a start makes stays, so V8 would keep doubling the young generation, for nothing.
 * Gives a function that puts V8's flags back, as its cached code needs them.
 */
export function holdHeap(): () => void {
  if (isSizedByUser()) return () => {};
  setGrowing(false);
  return () => setGrowing(true);
}

/** Call it once the runtime is up: a change of flags voids the cached code of all that loads later. */
export function tuneHeap(): void {
  setFlagsFromString(KEEP_DRAFTS_YOUNG);
  if (isSizedByUser()) return;
  for (const flag of STAY_SMALL) setFlagsFromString(flag);

  const [capSemiSpace, giveBack] = [semiSpaceCap(), frugalMalloc()];
  capSemiSpace();
  // Memory comes free at a collection, and an idle device has few: so this needs no timer.
  new PerformanceObserver(() => {
    capSemiSpace();
    giveBack();
  }).observe({ type: "gc" });
}

/** V8 reads its limit only as it starts, but its rate of growth each time. */
function semiSpaceCap(): () => void {
  let isGrowing = true;
  return () => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
    const bytes = young ? young.space_used_size + young.space_available_size : 0;
    if (isGrowing !== bytes < SEMI_SPACE_BYTES) setGrowing((isGrowing = !isGrowing));
  };
}
