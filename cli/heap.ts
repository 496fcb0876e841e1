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
/**
 * A semi-space may double while collections take over this share of the time, until it is past this
 * size. That makes 4 MiB at most, which holds a commit's garbage.
 */
const GROWTH = { aboveShare: 0.15, belowBytes: 3 * MIB, judgedEveryMs: 200 };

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

  const [steerGrowth, giveBack] = [growthSteering(), frugalMalloc()];
  steerGrowth(0);
  // Memory comes free at a collection, and an idle device has few: so this needs no timer.
  new PerformanceObserver((collections) => {
    for (const { duration } of collections.getEntries()) steerGrowth(duration);
    giveBack();
  }).observe({ type: "gc" });
}

/** V8 reads its limit only as it starts, but its rate of growth each time. */
function growthSteering(): (pauseMs: number) => void {
  let [isGrowing, isCostly] = [true, false];
  let [sinceMs, pausedMs] = [performance.now(), 0];
  return (pauseMs) => {
    pausedMs += pauseMs;
    const elapsedMs = performance.now() - sinceMs;
    if (elapsedMs >= GROWTH.judgedEveryMs) {
      isCostly = pausedMs > GROWTH.aboveShare * elapsedMs;
      [sinceMs, pausedMs] = [sinceMs + elapsedMs, 0];
    }
    const shouldGrow = isCostly && semiSpaceBytes() < GROWTH.belowBytes;
    if (shouldGrow !== isGrowing) setGrowing((isGrowing = shouldGrow));
  };
}

function semiSpaceBytes(): number {
  const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
  return young ? young.space_used_size + young.space_available_size : 0;
}
