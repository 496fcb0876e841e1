// `journal.db` itself is never written. It is a backup, or the journal of a released build which may
// come back to it. It is taken over when it has entries that were not there when it was last seen.
import { Records } from "../../runtime/journal/records.ts";
import { JOURNAL_FORMAT } from "../../runtime/ports/index.ts";
import { merge } from "./merging.ts";
import { ID_KEY, newerFormat } from "./released/format.ts";
import { readReleased, type Heirloom } from "./released/index.ts";
import { isBadBlock, type Volume } from "./volume.ts";
import type { Work } from "./work.ts";

export const WATCHED_NAMES = ["", "-wal", ".copy"];
export const OLDER_NAMES = [...WATCHED_NAMES, "-shm", "-journal", ".copy-new"];

/** The key of `meta` for what was last seen of those files. */
export const SEEN_KEY = "journal.seen";

interface Seen {
  /** While this stays the same, they are not even read. */
  readonly fingerprint: string;
  /** The last sequence number of each journal that has been there, by its id. Format 1 has "". */
  readonly reach: Readonly<Record<string, number>>;
}

export interface Inheritance {
  /** The value for `SEEN_KEY`. */
  readonly seen: string;
  /** Set if it is to replace `own`. */
  readonly heirloom?: Heirloom;
  /** What kept it from being read. */
  readonly obstacle?: unknown;
}

export interface Own {
  readonly records: Records;
  /** Lines are missing, and what was last seen may be among them. */
  readonly isDamaged: boolean;
}

/** Throws a `Fault` for a file of a newer format. */
export function* lookForHeirloom(volume: Volume, own: Own, bootId: string): Work<Inheritance> {
  const stored = own.records.meta(SEEN_KEY) ?? "";
  const before = stored ? (JSON.parse(stored) as Seen) : undefined;
  const hasOwn = stored !== "" || own.records.actors().length > 0;
  const errors: unknown[] = [];
  const fingerprint = yield* fingerprintOf(volume, errors);
  if (errors.length > 0) return { seen: stored, obstacle: hasOwn ? undefined : errors[0] };
  if (fingerprint === undefined || fingerprint === before?.fingerprint) return { seen: stored };

  const heirloom = yield* readHeirloom(volume, bootId, errors);
  const obstacle = errors.find((error) => heirloom.lastSeq === 0 || !isBadBlock(error));
  if (obstacle) return hasOwn ? { seen: stored } : { seen: stored, heirloom, obstacle };

  const reach = { ...before?.reach };
  for (const [id, seq] of heirloom.reach) reach[id] = Math.max(reach[id] ?? 0, seq);
  const seen = JSON.stringify({ fingerprint, reach } satisfies Seen);
  const isForgotten = !before && own.isDamaged;
  const isTaken = !hasOwn || (!isForgotten && isLater(heirloom, before?.reach ?? {}));
  return isTaken ? { seen, heirloom } : { seen };
}

function isLater({ id, lastSeq, damage }: Heirloom, reach: Seen["reach"]): boolean {
  // Damage can take its id, or lend it that of another journal's copy.
  if (damage && !(id && id in reach))
    return Object.values(reach).every((seq) => lastSeq > seq) && lastSeq > 0;
  // Format 1 gets an id as it is converted to format 2.
  return lastSeq > (reach[id] ?? (lastSeq === reach[""] ? lastSeq : 0));
}

function* fingerprintOf(volume: Volume, errors: unknown[]): Work<string | undefined> {
  const parts: string[] = [];
  try {
    for (const name of WATCHED_NAMES) {
      const facts = yield* volume.stat(name);
      parts.push(facts ? `${facts.sizeBytes}@${facts.changedAtMs}` : "");
    }
  } catch (error) {
    errors.push(error);
  }
  return parts.some(Boolean) ? parts.join() : undefined;
}

function* readHeirloom(volume: Volume, bootId: string, errors: unknown[]): Work<Heirloom> {
  function* read(name: string): Work<Buffer> {
    try {
      return (yield* volume.read(name)) ?? Buffer.alloc(0);
    } catch (error) {
      errors.push(error);
      return Buffer.alloc(0);
    }
  }
  const bytes = yield* read("");
  const isDatabase = bytes.toString("latin1", 0, 6) === "SQLite";
  const backup = isDatabase ? undefined : backupIn(bytes, volume.path);
  return backup ?? (yield* readReleased(read, { file: volume.path, bootId }));
}

/** A backup of format 3 is one log. */
function backupIn(bytes: Buffer, file: string): Heirloom | undefined {
  const { records, format = JOURNAL_FORMAT, end, lost } = merge([bytes]);
  if (end.lines === 0) return undefined;
  if (format > JOURNAL_FORMAT) throw newerFormat(file, format);
  const id = records.meta(ID_KEY) ?? "";
  records.apply({ meta: { [ID_KEY]: "" } });
  const lastSeq = records.actors().reduce((seq, actor) => Math.max(seq, records.headOf(actor)), 0);
  const damage = lost && { cause: "some of its lines cannot be read", lost };
  return { records, id, lastSeq, reach: [[id, lastSeq]], spareNames: [], damage };
}
