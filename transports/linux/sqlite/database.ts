// The journal's SQLite file, open for writing. A commit is one text of SQL, which a thread of
// libsql's runs from its lock to its sync.
import { MIB } from "../../../machines/values/index.ts";
import type { Batch } from "../../../runtime/ports/index.ts";
import { errnoOf } from "../system-fault.ts";
import { Connection } from "./connection.ts";
import { PAGE_BYTES, SCHEMA, type Rows } from "./format.ts";
import { SqliteReader } from "./reader.ts";
import { transaction } from "./statements.ts";
import * as disk from "./work.ts";
import { attempt, type Work } from "./work.ts";

const WAL_PAGES = { usual: 256, cramped: 8 };
const COMMITS_PER_WAL_CHECK = 32;

export interface JournalLimits {
  readonly fileLimitBytes?: number;
  readonly walLimitBytes?: number;
}

/** A database's files. Its log must not outlast it, or a new database would take that for its own. */
export const SUFFIXES = ["", "-wal", "-journal", "-shm"];

export class Database {
  readonly #connection: Connection;
  readonly #file: string;
  readonly #walLimitBytes: number;
  #commitsUntilWalCheck = COMMITS_PER_WAL_CHECK;

  private constructor(connection: Connection, file: string, walLimitBytes: number) {
    this.#connection = connection;
    this.#file = file;
    this.#walLimitBytes = walLimitBytes;
  }

  static *open(file: string, limits: JournalLimits): Work<Database> {
    const { fileLimitBytes = 256 * MIB, walLimitBytes = 32 * MIB } = limits;
    let connection: Connection;
    try {
      connection = yield* connect(file, "rw", fileLimitBytes);
    } catch (error) {
      if (!/^SQLITE_IOERR_SHM(MAP|OPEN|LOCK)/.test(errnoOf(error) ?? "")) throw error;
      connection = yield* connect(file, "rw&vfs=unix-excl", fileLimitBytes);
      yield* attempt(disk.remove(`${file}-shm`));
    }
    return new Database(connection, file, walLimitBytes);
  }

  /** Makes a new file with these rows. If that fails, none is left. */
  static *create(
    file: string,
    limits: JournalLimits,
    rows: Rows,
    discards: Batch["discards"],
  ): Work<Database> {
    let database: Database | undefined;
    try {
      yield* disk.close(yield* disk.open(file, "wx", 0o600));
      database = yield* Database.open(file, limits);
      yield* database.#transact(SCHEMA, rows, discards);
      return database;
    } catch (error) {
      if (database) yield* database.close();
      if (errnoOf(error) !== "EEXIST")
        for (const suffix of SUFFIXES) yield* attempt(disk.remove(file + suffix));
      throw error;
    }
  }

  /** On a connection of its own, so that it never waits for a commit. */
  openReader(): SqliteReader {
    return new SqliteReader(new Connection(this.#file, this.#connection.mode));
  }

  *write(rows: Rows, discards: Batch["discards"]): Work {
    if (this.#commitsUntilWalCheck-- <= 0) yield* this.#keepWalBounded();
    yield* this.#transact("", rows, discards);
  }

  /** Gives back the space of the log, and keeps that short from now on. */
  *makeRoom(): Work {
    yield* this.#connection.execute(`
      PRAGMA wal_autocheckpoint = ${WAL_PAGES.cramped};
      PRAGMA journal.wal_checkpoint(TRUNCATE)`);
  }

  /** The log is folded into the file, if the disk allows. */
  *close(): Work {
    yield* attempt(this.#connection.closeAndCheckpoint());
  }

  *#transact(preamble: string, rows: Rows, discards: Batch["discards"]): Work {
    try {
      yield* this.#connection.execute(transaction(preamble, rows, discards));
    } catch (error) {
      this.#connection.rollBack();
      throw error;
    }
  }

  /** A program that keeps a read transaction open stops SQLite from reusing the log. */
  *#keepWalBounded(): Work {
    if (yield* this.#isWalOverLimit()) {
      yield* this.#connection.execute("PRAGMA journal.wal_checkpoint(TRUNCATE)");
      if (yield* this.#isWalOverLimit())
        throw new Error(
          `another program holds ${this.#file} open for reading, and its log is full`,
        );
    }
    this.#commitsUntilWalCheck = COMMITS_PER_WAL_CHECK;
  }

  *#isWalOverLimit(): Work<boolean> {
    return ((yield* attempt(disk.stat(`${this.#file}-wal`)))?.size ?? 0) > this.#walLimitBytes;
  }
}

function* connect(file: string, mode: Connection["mode"], limitBytes: number): Work<Connection> {
  const connection = new Connection(file, mode);
  try {
    // A new file is switched to its log in one write, with no rollback journal to be synced.
    const isNew = connection.pragma("page_count") === 0;
    yield* connection.execute(`
      PRAGMA journal.synchronous = FULL;
      ${isNew ? "PRAGMA journal.journal_mode = MEMORY;" : ""}
      PRAGMA journal.journal_mode = WAL;
      PRAGMA journal.cache_size = -512;
      PRAGMA journal.cache_spill = OFF;
      PRAGMA journal.max_page_count = ${Math.floor(limitBytes / PAGE_BYTES)};
      PRAGMA journal.journal_size_limit = ${2 * WAL_PAGES.usual * PAGE_BYTES};
      PRAGMA wal_autocheckpoint = ${WAL_PAGES.usual};
      PRAGMA journal.schema_version`);
    return connection;
  } catch (error) {
    yield* attempt(connection.closeAndCheckpoint());
    throw error;
  }
}
