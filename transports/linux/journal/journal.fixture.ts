import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { onTestFinished } from "vitest";
import { scratch } from "../../../interop/lab/scratch.ts";
import { sqliteStorage } from "./storage.ts";

export const entry = (seq, actor = "a", body = `body ${seq} "é\\u0000'`) => ({
  seq,
  actor,
  version: 1,
  now: seq,
  wall: 4e12 + seq,
  body,
});
export const snapshot = (seq, actor = "a") => ({
  seq,
  actor,
  version: 1,
  now: seq,
  weightBytes: 7,
  body: `state ${seq}`,
});
export const batch = (parts) => ({ entries: [], snapshots: [], discards: [], meta: {}, ...parts });

export function journal(limits?) {
  const files = scratch();
  const file = files.path("odd ?#% name", "journal.db");
  const open = () => {
    const store = sqliteStorage(file, limits).open();
    onTestFinished(() => store.close());
    return store;
  };
  return { file, folder: files.path("odd ?#% name"), open };
}

/** Another journal, with the files that a kill would leave of this one now. */
export function killedCopyOf(file) {
  const twin = journal();
  twin.open().close();
  for (const suffix of ["", "-wal", ".copy"])
    if (existsSync(file + suffix)) writeFileSync(twin.file + suffix, readFileSync(file + suffix));
  return twin;
}
