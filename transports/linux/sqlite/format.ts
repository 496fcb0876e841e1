// The journal on disk, format 1.
import { crc32 } from "node:zlib";
import { Fault } from "../../../runtime/fault.ts";
import { JOURNAL_FORMAT } from "../../../runtime/ports/index.ts";

/** "Stcl", in the header's application id. The format is in its user version. */
export const APPLICATION_ID = 0x5374636c;

const RECORD =
  "seq INTEGER PRIMARY KEY, actor TEXT NOT NULL, version INTEGER NOT NULL, now INTEGER NOT NULL";
const BODY = "body TEXT NOT NULL, checksum INTEGER NOT NULL";

/** A file's tables are compared with these to the letter, so any change is a new format. */
export const TABLES = [
  `entries (${RECORD}, wall INTEGER NOT NULL, ${BODY})`,
  `snapshots (${RECORD}, weight INTEGER NOT NULL, ${BODY})`,
  "meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)",
];

export const SCHEMA = [
  `PRAGMA journal.application_id = ${APPLICATION_ID}`,
  `PRAGMA journal.user_version = ${JOURNAL_FORMAT}`,
  ...TABLES.map((table) => `CREATE TABLE journal.${table}`),
].join(";");

export class Damage extends Error {
  override readonly name = "Damage";
}

/** SQLite checks the shape of its pages, and would not notice a flipped bit inside a row. */
export const checksumOf = (values: readonly unknown[]) => crc32(values.join("\n"));

export const isIntact = (row: readonly unknown[]) => row.at(-1) === checksumOf(row.slice(0, -1));

export function refuseNewerFormat(file: string, format: number): void {
  if (format <= JOURNAL_FORMAT) return;
  throw new Fault(
    "ERROR_OPENING_FAILED",
    `${file} has journal format ${format}, and this build reads up to ${JOURNAL_FORMAT}; ` +
      "run a newer build, or move the file away to start without it",
  );
}
