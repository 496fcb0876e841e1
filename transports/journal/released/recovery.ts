// Works out, from the bytes of a journal's files, what it holds and what is wrong with it.
import { heal } from "../../../runtime/journal/healing.ts";
import type { Contents, Records } from "../../../runtime/journal/records.ts";
import { JOURNAL_FORMAT } from "../../../runtime/ports/index.ts";
import { decodeCopy, type CopyImage } from "./copy-format.ts";
import { decodeDatabase, type DatabaseImage } from "./database-image.ts";
import { newerFormat } from "./format.ts";
import { REMOVED_THROUGH, withoutRemoved } from "./removals.ts";

/** No build will count its formats beyond this. */
const HIGHEST_CONCEIVABLE_FORMAT = 255;

export interface Heirloom {
  readonly records: Records;
  /** Empty in format 1. */
  readonly id: string;
  /** Its last intact row, or 0. */
  readonly lastSeq: number;
  /** The last intact row in each of the files, with the id that that file has. */
  readonly reach: readonly (readonly [id: string, seq: number])[];
  /** The files that it can do without. */
  readonly spareNames: readonly string[];
  /** `lost` is missing when nothing at all was left to go by. */
  readonly damage: { readonly cause: string; readonly lost?: readonly string[] } | undefined;
}

export interface Circumstances {
  readonly file: string;
  readonly bootId: string;
}

/** Throws a `Fault` for a journal of a newer format. */
export function recover(
  files: Readonly<Record<"database" | "log" | "copy", Buffer>>,
  { file, bootId }: Circumstances,
): Heirloom {
  const database = decodeDatabase(files.database, files.log);
  const anyCopy = decodeCopy(files.copy);
  const copy = belongsWith(database, anyCopy) ? anyCopy : decodeCopy(Buffer.alloc(0));
  const format = formatOf(database, copy);
  if (format > JOURNAL_FORMAT) throw newerFormat(file, format);

  const id = database.id ?? copy.id ?? "";
  const lastSeq = Math.max(lastSeqOf(database.contents), lastSeqOf(copy.contents));
  const reach = [
    [id, Math.max(lastSeq, database.unreadSeq)],
    [anyCopy.id ?? id, lastSeqOf(anyCopy.contents)],
  ] as const;
  const { records, damage } = salvage(database, copy, format, bootId);
  records.apply({ meta: { [REMOVED_THROUGH]: "" } });
  const needsCopy = damage !== undefined || database.id === undefined;
  const spareNames = ["-shm", ".copy-new", ...(needsCopy ? [] : [".copy"])];
  return { records, id, lastSeq, reach, spareNames, damage };
}

function salvage(database: DatabaseImage, copy: CopyImage, format: number, bootId: string) {
  if (copy.mark?.is === "rebuilding" && database.id === undefined && copy.spoiltLines === 0)
    return { records: recordsOf(copy.contents), damage: undefined };

  const alone = heal({ copies: [database.contents] });
  const flaws = [
    ...database.faults,
    ...database.spoilt.map(({ table }) => `a row of ${table} fails its checksum`),
    database.header && database.header.format !== format && "its header is not as written",
    !alone.isWhole && "some of its entries are missing",
  ].filter((each) => typeof each === "string");
  const isCopyVouchedFor = copy.mark && (copy.mark.is !== "open" || copy.mark.bootId === bootId);
  // It begins with its id, and a mark follows what it takes to restore every actor.
  const isCopyIntact = Boolean(copy.id && copy.mark) && copy.spoiltLines === 0 && !copy.isTorn;

  const copied =
    flaws.length > 0 ? copy.contents : withoutRemoved(copy.contents, database.contents);
  const lacksCopiedRows = isAhead(copied, alone.records);
  const lack = database.isEmpty ? "it is missing" : "it lacks its latest rows";
  const cause = flaws[0] ?? (lacksCopiedRows ? lack : undefined);

  if (cause === undefined) {
    const isCopyDamaged = isCopyVouchedFor && copy.spoiltLines > 0;
    const damage = isCopyDamaged ? { cause: "its second copy is damaged", lost: [] } : undefined;
    return { records: alone.records, damage };
  }

  const salvaged = isCopyIntact ? withoutRemoved(database.contents, copied) : database.contents;
  const isCopyBehind = isAhead(salvaged, recordsOf(copied));
  const isCopyWhole = isCopyVouchedFor && isCopyIntact && !isCopyBehind;
  const actors = new Set(alone.records.actors());
  const spoilt = database.spoilt.filter(({ table }) => table === "entries");
  const isTraceable =
    database.faults.length === 0 &&
    !lacksCopiedRows &&
    spoilt.every(({ actor }) => actors.has(actor));
  const { records, lost } = heal({
    copies: isCopyBehind ? [copied, salvaged] : [salvaged, copied],
    spoilt: isCopyWhole ? [] : spoilt.filter(({ actor }) => actors.has(actor)),
    isUnsure: !isCopyWhole && !isTraceable,
  });
  return { records, damage: records.actors().length > 0 ? { cause, lost } : { cause } };
}

/** A backup that has been restored has another id, or none, and the copy is then of what it replaced. */
function belongsWith(database: DatabaseImage, copy: CopyImage): boolean {
  // Format 1 has no copy until it is migrated, which takes it apart a file at a time.
  if (database.tablesOf === 1) return copy.mark?.is === "rebuilding" && database.faults.length > 0;
  return database.id === undefined || copy.id === undefined || database.id === copy.id;
}

/**
 * A newer build says so in checksummed rows, and in the header. The header has no checksum, so where
 * it alone says so, it is believed only if SQLite wrote it.
 */
function formatOf({ format, tablesOf, header }: DatabaseImage, copy: CopyImage): number {
  const proven = Math.max(format ?? 0, copy.format ?? 0, tablesOf ?? 0);
  if (!header || header.format <= JOURNAL_FORMAT || proven > JOURNAL_FORMAT) return proven;
  if (header.isVerified) return header.format;
  if (header.format > HIGHEST_CONCEIVABLE_FORMAT) return proven;
  if (copy.mark?.is === "closed")
    return header.changeCount === copy.mark.changeCount ? proven : header.format;
  const flipped = header.format ^ proven;
  const isOneBit = (flipped & (flipped - 1)) === 0;
  return proven > 0 && isOneBit ? proven : header.format;
}

const lastSeqOf = ({ entries, snapshots }: Contents) =>
  [...entries.map(({ entry }) => entry), ...snapshots].reduce((a, { seq }) => Math.max(a, seq), 0);
const recordsOf = (contents: Contents) => heal({ copies: [contents] }).records;

/** Whether `contents` has a later entry or snapshot of some actor than `other` has. */
function isAhead({ entries, snapshots }: Contents, other: Records): boolean {
  return (
    entries.some(({ entry }) => entry.seq > other.headOf(entry.actor)) ||
    snapshots.some(({ actor, seq }) => seq > (other.marks(actor).at(-1)?.seq ?? 0))
  );
}
