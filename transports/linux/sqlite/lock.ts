import { truncateSync } from "node:fs";
import { Fault } from "../../../runtime/fault.ts";
import { errnoOf } from "../system-fault.ts";
import { openDatabase } from "./libsql.ts";

/**
 * Claims a journal for one writer, and returns the function that gives it up. The claim is a
 * transaction on an empty file beside it, so it ends with the process however that dies, and
 * leaves the journal open to readers.
 */
export function lockJournal(file: string): () => void {
  const lock = openDatabase(`${file}.lock`);
  try {
    lock.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
  } catch (error) {
    lock.close();
    if (errnoOf(error) === "SQLITE_NOTADB") {
      // Nobody can hold a lock on a file in that state.
      truncateSync(`${file}.lock`);
      return lockJournal(file);
    }
    if (errnoOf(error) !== "SQLITE_BUSY") throw error;
    throw new Fault("ERROR_UNAVAILABLE", `${file} is in use by another runtime`);
  }
  return () => lock.close();
}
