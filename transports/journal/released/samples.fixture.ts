// Journals of format 2, as the store of commit 62d1b83 wrote them. Nothing can write such files now.
//
//   killed, closed  `HISTORY` with a snapshot of "a" at 50, up to which its entries are discarded
//   backup          an export of that
//   returned        `closed`, opened again, given entry 66, and killed
//   newer*          `returned`, with 4 as SQLite's `user_version`
//   deep            `DEEP`, in a tree of three levels
//   long            500 short entries, closed
//   removal*        "a" with one entry, and "gone" with 100, which is then removed
import { existsSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { entry } from "../records.fixture.ts";

const run = (first, length, actor, bytes = 200) =>
  Array.from({ length }, (_, index) => entry(first + index, actor, "x".repeat(bytes)));

export const HISTORY = [...run(1, 60, "a"), ...run(61, 2, "b", 9000), ...run(63, 3, "a")];

/** Either side of where a row begins to overflow its page, and then a leaf for each row. */
export const DEEP = [
  ...Array.from({ length: 60 }, (_, index) => 4015 + index),
  20_000,
  ...Array(600).fill(3000),
].map((bytes, index) => entry((index + 1) * 2 ** 33, "ü", "é".padEnd(bytes, "x")));

export const NAMES = { database: "", log: "-wal", copy: ".copy" };

/** A file that it lacks is empty. */
export function sample(name) {
  const read = (end) => {
    const url = new URL(`samples/${name}.db${end}.gz`, import.meta.url);
    return existsSync(url) ? gunzipSync(readFileSync(url)) : Buffer.alloc(0);
  };
  return { database: read(NAMES.database), log: read(NAMES.log), copy: read(NAMES.copy) };
}
