import { KIB } from "../../machines/values/index.ts";
import type { SnapshotMark } from "../ports/index.ts";

export interface Retention {
  /** The entries that an actor may pile up before its next snapshot. This bounds recovery. */
  readonly snapshotAfterBytes: number;
  /** The past that each actor keeps for inspection. This bounds the journal. */
  readonly historyBytes: number;
}

export const DEFAULT_RETENTION: Retention = {
  snapshotAfterBytes: 16 * KIB,
  historyBytes: 256 * KIB,
};

/** A large state waits for as many bytes of entries, so the cost per event stays constant. */
export function isSnapshotDue(retention: Retention, tailBytes: number, snapshotBytes: number) {
  return tailBytes >= Math.max(retention.snapshotAfterBytes, snapshotBytes);
}

/**
 * The snapshot from which enough history remains, or nothing while all of it is to be kept.
 * `marks` are oldest first.
 */
export function oldestToKeep(retention: Retention, marks: readonly SnapshotMark[]) {
  let newerBytes = 0;
  return marks.findLast(({ weightBytes }) => {
    if (newerBytes >= retention.historyBytes) return true;
    newerBytes += weightBytes;
    return false;
  });
}
