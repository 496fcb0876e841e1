// The writing side of the store: a database and its second copy, both of which it makes right before
// it takes a commit. Whenever the power is cut, one of the two has all that was committed.
import { MINUTE_MS } from "../../../machines/contract/index.ts";
import { KIB } from "../../../machines/values/index.ts";
import type { Batch } from "../../../runtime/ports/index.ts";
import { copyFileOf } from "./copy-format.ts";
import { clearAway } from "./damaged-files.ts";
import { changeCountOf, logLengthThrough } from "./database-image.ts";
import { Database, type JournalLimits } from "./database.ts";
import { TABLES, type Rows } from "./format.ts";
import { FILE_HEADER_BYTES } from "./pages.ts";
import type { SqliteReader } from "./reader.ts";
import type { Recovery } from "./recovery.ts";
import { isFull, requireRoom } from "./room.ts";
import { saveForRebuilding, SecondCopy } from "./second-copy.ts";
import * as disk from "./work.ts";
import { attempt, type Work } from "./work.ts";

/** What a commit is taken to need, besides its rows in the log, the file and the copy. */
const ROOM = { spareBytes: 64 * KIB, timesRows: 3 };
/** A disk that has been full for this long is not about to be cleared by anyone else. */
const FULL_FOR_GOOD_MS = 5 * MINUTE_MS;

export interface DurableFilesOptions extends Pick<Recovery, "database"> {
  readonly file: string;
  readonly limits: JournalLimits;
  readonly bootId: string;
  /** The size of the second copy, if it has all that the database has. */
  readonly copyBytes: number | undefined;
  /** Where the database is to be kept, if it is damaged. */
  readonly keptAt: string | undefined;
  /** The rows of a new file with all that the store holds in memory. */
  readonly allRows: () => Rows;
}

export class DurableFiles {
  readonly copy: SecondCopy;
  readonly #options: DurableFilesOptions;
  #stage: "toBeCleared" | "toBeCreated" | "standing";
  #database: Database | undefined;
  /** The last entry before a commit that failed, until the log is known to have none of that. */
  #refusedAfter: number | undefined;
  #hasFailed = false;
  #fullSinceMs: number | undefined;
  #hasWritten = false;

  constructor(options: DurableFilesOptions) {
    this.#options = options;
    this.#stage = options.database === "sound" ? "standing" : "toBeCleared";
    this.copy = new SecondCopy({
      file: copyFileOf(options.file),
      mark: { is: "open", bootId: options.bootId },
      currentBytes: this.#stage === "standing" ? options.copyBytes : undefined,
      liveRows: options.allRows,
    });
  }

  openReader(): SqliteReader | undefined {
    return this.#database?.openReader();
  }

  /** `lastSeq` is that of the last entry before these. */
  *commit(rows: Rows, discards: Batch["discards"], lastSeq: number): Work {
    try {
      yield* this.#forgetRefused();
      if (this.#stage === "standing") yield* this.#add(rows, discards, lastSeq);
      else yield* this.#rebuildWith(rows, discards);
    } catch (error) {
      this.#hasFailed = true;
      if (isFull(error)) this.#fullSinceMs ??= performance.now();
      throw error;
    }
    [this.#hasFailed, this.#fullSinceMs, this.#hasWritten] = [false, undefined, true];
  }

  /** For after an I/O error: the disk that comes back may not know the old descriptors. */
  *disconnect(): Work {
    if (this.#database) yield* this.#database.close();
    this.#database = undefined;
  }

  *close(): Work {
    yield* attempt(this.#forgetRefused());
    yield* this.disconnect();
    if (!this.#hasWritten) return;
    const header = yield* attempt(disk.readStart(this.#options.file, FILE_HEADER_BYTES));
    yield* this.copy.close(header && { is: "closed", changeCount: changeCountOf(header) });
  }

  *#add(rows: Rows, discards: Batch["discards"], lastSeq: number): Work {
    const { file, limits } = this.#options;
    if (this.#hasFailed) yield* this.#requireRoomFor(rows);
    const database = (this.#database ??= yield* Database.open(file, limits));
    try {
      yield* database.write(rows, discards);
    } catch (error) {
      this.#refusedAfter = lastSeq;
      yield* attempt(this.#forgetRefused());
      throw error;
    }
  }

  *#rebuildWith(rows: Rows, discards: Batch["discards"]): Work {
    const { file, limits, keptAt, allRows } = this.#options;
    const all = allRows();
    const hasRecords = all.entries.length + all.snapshots.length > 0;
    if (hasRecords || this.#hasFailed) yield* this.#requireRoomFor(all);
    if (this.#stage === "toBeCleared") {
      if (hasRecords) yield* saveForRebuilding(copyFileOf(file), all);
      yield* clearAway(file, keptAt);
      this.#stage = "toBeCreated";
    }
    for (const table of TABLES) all[table] = all[table].concat(rows[table]);
    yield* clearAway(file, undefined);
    this.#database = yield* Database.create(file, limits, all, discards);
    this.#stage = "standing";
  }

  /** A commit whose sync has failed is whole in the log, where the next start would find it. */
  *#forgetRefused(): Work {
    if (this.#refusedAfter === undefined) return;
    const wal = `${this.#options.file}-wal`;
    const log = yield* disk.readIfThere(wal);
    const length = log && logLengthThrough(log, this.#refusedAfter);
    if (length !== undefined) {
      yield* disk.truncate(wal, length);
      yield* attempt(disk.syncPath(wal));
    }
    this.#refusedAfter = undefined;
  }

  *#requireRoomFor(rows: Rows): Work {
    const isFullForGood = performance.now() - (this.#fullSinceMs ?? Infinity) > FULL_FOR_GOOD_MS;
    if (isFullForGood && this.#database) {
      this.#fullSinceMs = undefined;
      yield* attempt(this.#database.makeRoom());
    }
    yield* requireRoom(this.#options.file, ROOM.spareBytes + ROOM.timesRows * sizeOf(rows));
  }
}

const sizeOf = ({ entries, snapshots }: Rows) =>
  [...entries, ...snapshots].reduce((bytes, row) => bytes + String(row.at(-2)).length, 0);
