import { MINUTE_MS } from "../../machines/contract/index.ts";
import type { Subject } from "./audit.ts";

/** As documented, after a try that has worn the disk in vain. */
const LONGEST_PAUSE_MS = 5 * MINUTE_MS;

/**
 * Delays count from when the disk last stood in the way. A slow one holds up only an actor with a
 * promise in flight, and one that refuses writes holds up only promises.
 */
export function hindrance({ world, device }: Subject) {
  const { disk } = device.computer;
  let [refusedAtMs, syncedAtMs] = [0, 0];
  disk.refusals$.subscribe(({ wearBytes }) => {
    refusedAtMs = world.time.nowMs + (wearBytes > 0 ? LONGEST_PAUSE_MS : 0);
  });
  disk.stored$.subscribe(() => (refusedAtMs = Math.min(refusedAtMs, world.time.nowMs)));
  disk.waits$.subscribe((untilMs) => (syncedAtMs = Math.max(syncedAtMs, untilMs)));
  const since = (...instantsMs: number[]) => world.time.nowMs - Math.max(...instantsMs);
  return {
    upkeepMs: (sinceMs: number) => since(sinceMs, syncedAtMs),
    promiseMs: (sinceMs: number) => since(sinceMs, syncedAtMs, refusedAtMs),
  };
}
