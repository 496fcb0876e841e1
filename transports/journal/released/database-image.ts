// What a database and its log hold, read from their bytes.
import type { EntryRecord } from "../../../runtime/ports/index.ts";
import {
  APPLICATION_ID,
  FORMATS,
  fromRows,
  isIntact,
  noRows,
  PAGE_BYTES,
  TABLES,
  type Stored,
  type Table,
} from "./format.ts";
import { FILE_HEADER_BYTES, readLeaf, readTree, type Cell, type Pages } from "./pages.ts";
import { decodeWal, type Frame } from "./wal.ts";

const HEADER = { changeCountAt: 24, userVersionAt: 60, applicationIdAt: 68 };
/** The fields of the header that are the same in every journal, by their offsets. */
const FIXED_FIELDS = {
  0: Buffer.from("SQLite format 3\0"),
  16: Buffer.of(PAGE_BYTES >> 8, 0),
  20: Buffer.of(0, 64, 32, 32),
  44: Buffer.of(0, 0, 0, 4),
  52: Buffer.of(0, 0, 0, 0, 0, 0, 0, 1),
  64: Buffer.of(0, 0, 0, 0),
};
/** Whether it has a rollback journal or a log. SQLite takes any more for read-only. */
const MODE_FIELDS = { offsets: [18, 19], values: [1, 2] };
const META_INDEX = "index,sqlite_autoindex_meta_1,meta";

export interface DatabaseImage extends Stored {
  /** It has no tables and no damage: it is missing, or was never finished. */
  readonly isEmpty: boolean;
  /** Nothing when the header is not a journal's. */
  readonly header:
    | { readonly format: number; readonly changeCount: number; readonly isVerified: boolean }
    | undefined;
  /** The format whose tables it has. */
  readonly tablesOf: number | undefined;
  /** What is wrong with its structure, by which rows may be gone without trace. */
  readonly faults: readonly string[];
  /** The rows that fail their checksums, by what they claim to be. */
  readonly spoilt: readonly ({ readonly table: Table } & Pick<EntryRecord, "seq" | "actor">)[];
  /** The last row of a transaction that was cut short, or 0. */
  readonly unreadSeq: number;
}

export function decodeDatabase(database: Buffer, log: Buffer): DatabaseImage {
  const wal = decodeWal(log);
  const inFile = pagesIn(database);
  const pages = overlay(inFile, wal.frames);
  const first = pages.get(1) ?? Buffer.alloc(PAGE_BYTES);
  const schema = readTree(pages, 1);
  const isOurs = first.readUInt32BE(HEADER.applicationIdAt) === APPLICATION_ID;
  // A power cut can leave a new file with its length, and without its one page.
  const isBlank = database.length <= PAGE_BYTES && first.every((byte) => byte === 0);
  const hasNoTables = !isOurs && !schema.isBroken && schema.cells.length === 0;
  const isEmpty = (isBlank && wal.frames.length === 0) || (hasNoTables && !wal.isDamaged);
  const layout = layoutOf(schema.cells);
  const trees = (layout?.roots ?? []).map((root) => readTree(pages, root));

  const faults = [
    database.length === 0 && "only its log is left",
    !isOurs && "it is not a journal",
    !isHeaderAsWritten(first) && "its header is not as written",
    (!layout || schema.isBroken) && "its tables are not as made",
    trees.some(({ isBroken }) => isBroken) && "some of its pages cannot be read",
    wal.isDamaged && "its log is broken in the middle",
  ].filter((fault): fault is string => !isEmpty && fault !== false);

  const rows = noRows();
  const spoilt: DatabaseImage["spoilt"][number][] = [];
  // First, so that a stale row of `meta` on a free page gives way to the table's own.
  for (const page of faults.length > 0 ? [...inFile.values(), ...pagesOf(wal.frames)] : []) {
    for (const cell of readLeaf(pages, page)) if (isIntact(cell)) rows[tableOf(cell)].push(cell);
  }
  for (const [at, { cells }] of trees.entries()) {
    const table = TABLES[at]!;
    for (const cell of cells) {
      if (isIntact(cell)) rows[table].push(cell);
      else spoilt.push({ table, seq: Number(cell[0]), actor: String(cell[1]) });
    }
  }

  const header = {
    format: first.readUInt32BE(HEADER.userVersionAt),
    changeCount: first.readUInt32BE(HEADER.changeCountAt),
    isVerified: first !== inFile.get(1),
  };
  const found = { isEmpty, header: isOurs ? header : undefined, tablesOf: layout?.format };
  return { ...fromRows(rows), ...found, faults, spoilt, unreadSeq: lastSeqIn(wal.unread, pages) };
}

/** The highest sequence number of an intact row in some frames, whether or not they count. */
function lastSeqIn(frames: readonly Frame[], counted: Pages): number {
  const pages = overlay(counted, frames);
  return frames
    .flatMap(({ page }) => readLeaf(pages, page))
    .reduce((last, cell) => (isIntact(cell) ? Math.max(last, Number(cell[0]) || 0) : last), 0);
}

/** A last page that is cut short is filled up with zeros. */
function pagesIn(database: Buffer): Pages {
  const pages = new Map<number, Buffer>();
  for (let at = 0; at < database.length; at += PAGE_BYTES) {
    const page = database.subarray(at, at + PAGE_BYTES);
    pages.set(pages.size + 1, page.length < PAGE_BYTES ? Buffer.concat([page], PAGE_BYTES) : page);
  }
  return pages;
}

const pagesOf = (frames: readonly Frame[]) => frames.map(({ page }) => page);

function overlay(inFile: Pages, frames: readonly Frame[]): Pages {
  const pages = new Map(inFile);
  for (const { pageNumber, page, isSound } of frames) if (isSound) pages.set(pageNumber, page);
  return pages;
}

function isHeaderAsWritten(first: Buffer): boolean {
  const header = first.subarray(0, FILE_HEADER_BYTES);
  return (
    Object.entries(FIXED_FIELDS).every(([at, bytes]) =>
      header.subarray(Number(at), Number(at) + bytes.length).equals(bytes),
    ) && MODE_FIELDS.offsets.every((at) => MODE_FIELDS.values.includes(header[at]!))
  );
}

function layoutOf(schema: readonly Cell[]): { format: number; roots: number[] } | undefined {
  const named = (text: string) => schema.find((cell) => cell.slice(0, 3).join() === text);
  const tables = TABLES.map((table) => named(`table,${table},${table}`));
  const at = FORMATS.findIndex((format) =>
    TABLES.every((table, index) => tables[index]?.[4] === `CREATE TABLE ${format[table]}`),
  );
  if (at < 0 || named(META_INDEX)?.[4] !== null) return undefined;
  return { format: at + 1, roots: tables.map((cell) => Number(cell?.[3])) };
}

/** For a row that no tree leads to. In format 1, only its body tells an entry from a snapshot. */
function tableOf(cell: Cell): Table {
  if (typeof cell[0] === "string") return "meta";
  return cell.length > 7 || String(cell.at(-2)).startsWith('{"event"') ? "entries" : "snapshots";
}
