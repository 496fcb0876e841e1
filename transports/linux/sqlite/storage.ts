import { closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { MIB } from "../../../machines/contract/index.ts";
import type { JournalStore, Storage } from "../../../runtime/ports/index.ts";
import { systemFault } from "../system-fault.ts";
import { Connection } from "./connection.ts";
import { SCHEMA } from "./format.ts";
import { inspectJournal } from "./inspection.ts";
import { lockJournal } from "./lock.ts";
import { SqliteStore } from "./store.ts";

const PAGE_BYTES = 4096;
const WAL_PAGES = 256;
const MAX_DAMAGED_COPIES = 5;

export interface JournalLimits {
  readonly fileLimitBytes?: number;
  readonly walLimitBytes?: number;
}

/** The journal in a SQLite file. A commit has reached the disk when it returns. */
export function sqliteStorage(file: string, limits: JournalLimits = {}): Storage {
  return {
    open() {
      let unlock: (() => void) | undefined;
      try {
        mkdirSync(dirname(file), { recursive: true });
        createPrivately(`${file}.lock`);
        unlock = lockJournal(file);
        return openLocked(file, limits, unlock);
      } catch (error) {
        unlock?.();
        throw systemFault(`open the journal ${file}`, error);
      }
    },
  };
}

function openLocked(file: string, limits: JournalLimits, unlock: () => void): JournalStore {
  const { fileLimitBytes = 256 * MIB, walLimitBytes = 32 * MIB } = limits;
  const condition = inspectJournal(file);
  const damage =
    condition.is === "damaged" ? { cause: condition.cause, keptAt: setAside(file) } : undefined;

  createPrivately(file);
  const connection = new Connection(file, "rwc");
  try {
    connection.exec(`
      PRAGMA journal.journal_mode = WAL;
      PRAGMA journal.synchronous = FULL;
      PRAGMA journal.cache_size = -512;
      PRAGMA journal.max_page_count = ${Math.floor(fileLimitBytes / PAGE_BYTES)};
      PRAGMA journal.journal_size_limit = ${2 * WAL_PAGES * PAGE_BYTES};
      PRAGMA wal_autocheckpoint = ${WAL_PAGES};
    `);
    if (condition.is !== "sound") connection.transaction(() => connection.exec(SCHEMA));
  } catch (error) {
    connection.close();
    throw error;
  }
  return new SqliteStore(connection, { file, walLimitBytes, damage, unlock });
}

/** Never opens a file that exists: closing it would drop every lock that this process has on it. */
function createPrivately(file: string): void {
  if (!existsSync(file)) closeSync(openSync(file, "a", 0o600));
}

/** The earliest copies tell the most, so it is the last place that is used again. */
function setAside(file: string): string {
  const places = Array.from(
    { length: MAX_DAMAGED_COPIES },
    (_, index) => `${file}.damaged-${index + 1}`,
  );
  const place = places.find((each) => !existsSync(each)) ?? places.at(-1)!;
  rmSync(`${file}-shm`, { force: true });
  for (const suffix of ["-wal", "-journal", ""]) {
    rmSync(place + suffix, { force: true });
    if (existsSync(file + suffix)) renameSync(file + suffix, place + suffix);
  }
  return place;
}
