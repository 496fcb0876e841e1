import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { journalOfFeed } from "../../../runtime/journal/feed.ts";
import type { JournalReader } from "../../../runtime/ports/index.ts";
import { loadJournal } from "./backups.ts";

export const journalFileAt = (place: string) =>
  existsSync(place) && statSync(place).isDirectory() ? join(place, "journal.db") : place;

/** Reads a journal into memory, from its files or from a feed, which may come through a pipe. */
export function readJournalFile(
  file: string,
  onDamage: Parameters<typeof loadJournal>[1],
): JournalReader {
  if (!isFeed(file)) return loadJournal(file, onDamage);
  const bytes = readFileSync(file);
  // As PowerShell saves what a command prints.
  const isWide = bytes[0] === 0xff && bytes[1] === 0xfe;
  return journalOfFeed(bytes.toString(isWide ? "utf16le" : "utf8"), file);
}

function isFeed(file: string): boolean {
  const start = Buffer.alloc(16);
  try {
    if (!statSync(file).isFile()) return true;
    const descriptor = openSync(file, "r");
    readSync(descriptor, start);
    closeSync(descriptor);
  } catch {
    return false;
  }
  // oxlint-disable-next-line no-control-regex
  return /^[\s\0\xbb-\xff]*\{\0?"/.test(start.toString("latin1"));
}
