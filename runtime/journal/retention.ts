import { KIB } from "../../machines/values/index.ts";
import type { SnapshotMark, SnapshotRecord } from "../ports/index.ts";

export interface Retention {
  /** The entries that an actor may pile up before its next snapshot. This bounds recovery. */
  readonly snapshotAfterBytes: number;
  /** The past that each actor keeps for inspection. This bounds the journal. */
  readonly historyBytes: number;
}

export const DEFAULT_RETENTION: Retention = {
  snapshotAfterBytes: 64 * KIB,
  historyBytes: 256 * KIB,
};

/** A large state waits for as many bytes of entries, so the cost per event stays constant. */
export function isSnapshotDue(retention: Retention, tailBytes: number, snapshotBytes: number) {
  return tailBytes >= Math.max(retention.snapshotAfterBytes, snapshotBytes);
}

/** A state that outweighs all the history that is kept of it. Events would notice its handling. */
export const isLarge = (retention: Retention, stateBytes: number) =>
  stateBytes > retention.historyBytes;

/** The size of the entries that a snapshot saves replaying. */
export const tailBytesIn = ({ weightBytes, body }: SnapshotRecord) => weightBytes - body.length;

/**
 * Making a large snapshot holds events up, and so do preparing the store and writing it. Entries
 * of a sixteenth of its size come between these, so that no event waits for two. It thus goes only
 * beside a new entry, by which the store knows a commit that it must cut out again.
 */
export function phaseOf(large: SnapshotRecord, tailBytes: number): "made" | "prepared" | "stored" {
  const sixteenths = (16 * (tailBytes - tailBytesIn(large))) / large.body.length;
  return sixteenths < 1 ? "made" : sixteenths < 2 ? "prepared" : "stored";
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
