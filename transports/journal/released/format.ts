// The rows of formats 1 and 2. The database and its second copy hold the same ones.
import { crc32 } from "node:zlib";
import { Fault } from "../../../runtime/fault.ts";
import type { Contents, LinkedEntry } from "../../../runtime/journal/records.ts";
import { JOURNAL_FORMAT, type SnapshotRecord } from "../../../runtime/ports/index.ts";

/** "Stcl", in the header's application id. The format is in its user version. */
export const APPLICATION_ID = 0x5374636c;
export const PAGE_BYTES = 4096;

/** The key of `meta` that ties a database to its second copy, and tells one backup from another. */
export const ID_KEY = "journal.id";
const FORMAT_KEY = "journal.format";

export type Table = "entries" | "snapshots" | "meta";
export const TABLES: readonly Table[] = ["entries", "snapshots", "meta"];

const RECORD =
  "seq INTEGER PRIMARY KEY, actor TEXT NOT NULL, version INTEGER NOT NULL, now INTEGER NOT NULL";
const BODY = "body TEXT NOT NULL, checksum INTEGER NOT NULL";

const FORMAT_1: Readonly<Record<Table, string>> = {
  entries: `entries (${RECORD}, wall INTEGER NOT NULL, ${BODY})`,
  snapshots: `snapshots (${RECORD}, weight INTEGER NOT NULL, ${BODY})`,
  meta: "meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)",
};
const FORMAT_2 = {
  ...FORMAT_1,
  entries: `entries (${RECORD}, wall INTEGER NOT NULL, previous INTEGER NOT NULL, ${BODY})`,
};

/** Oldest first. A file's tables are compared with these to the letter. */
export const FORMATS = [FORMAT_1, FORMAT_2];

/** A row's values, of which the last is the checksum of the others. */
export type Row = readonly (string | number)[];
export type Rows = Record<Table, Row[]>;

export const noRows = (): Rows => ({ entries: [], snapshots: [], meta: [] });

export const isIntact = (row: readonly unknown[]): row is Row =>
  row.length > 1 && row.at(-1) === crc32(row.slice(0, -1).join("\n"));

type RecordRow = [seq: number, actor: string, version: number, now: number, ...number[]];

/** An entry of format 1 has no link. */
function toEntry(row: Row): LinkedEntry {
  const { 0: seq, 1: actor, 2: version, 3: now, 4: wall = 0, 5: link = 0 } = row as RecordRow;
  const previous = row.length > 7 ? link : 0;
  return { entry: { seq, actor, version, now, wall, body: row.at(-2) as string }, previous };
}

function toSnapshot(row: Row): SnapshotRecord {
  const [seq, actor, version, now, weightBytes = 0] = row as RecordRow;
  return { seq, actor, version, now, weightBytes, body: row.at(-2) as string };
}

/** What a database, or a second copy, holds. */
export interface Stored {
  readonly contents: Contents;
  readonly id: string | undefined;
  /** By its checksummed row, which format 1 lacks. */
  readonly format: number | undefined;
}

/** Of two rows of `meta` with one key, the later counts. */
export function fromRows({ entries, snapshots, meta: metaRows }: Rows): Stored {
  const {
    [ID_KEY]: id,
    [FORMAT_KEY]: format,
    ...meta
  } = Object.fromEntries(metaRows as [string, string][]);
  return {
    contents: { entries: entries.map(toEntry), snapshots: snapshots.map(toSnapshot), meta },
    id,
    format: format === undefined ? undefined : Number(format),
  };
}

export const newerFormat = (file: string, format: number) =>
  new Fault(
    "ERROR_OPENING_FAILED",
    `${file} has journal format ${format}, and this build reads up to ${JOURNAL_FORMAT}; ` +
      "run a newer build, or move its files away to start without it",
  );
