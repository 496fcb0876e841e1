import { statSync } from "node:fs";
import type { Batch, JournalStore } from "../../../runtime/ports/index.ts";
import type { Connection, Value } from "./connection.ts";
import { checksumOf } from "./format.ts";
import { SqliteReader } from "./reader.ts";

/** Rows to a statement: crossing into SQLite costs more than inserting a row does. */
const ROWS_PER_INSERT = 32;
const COMMITS_PER_WAL_CHECK = 32;

export interface StoreOptions {
  readonly file: string;
  readonly walLimitBytes: number;
  readonly damage: JournalStore["damage"];
  readonly unlock: () => void;
}

export class SqliteStore extends SqliteReader implements JournalStore {
  readonly damage: JournalStore["damage"];
  readonly #options: StoreOptions;
  /** By table and number of rows. */
  readonly #inserts: Record<string, string[]> = {};
  #commitsUntilWalCheck = 0;
  #isClosed = false;

  constructor(connection: Connection, options: StoreOptions) {
    super(connection);
    this.#options = options;
    this.damage = options.damage;
  }

  commit({ entries, snapshots, discards, meta }: Batch): void {
    this.#keepWalBounded();
    const entryRows = entries.map((e) => [e.seq, e.actor, e.version, e.now, e.wall, e.body]);
    // Most commits are one statement, which is a transaction by itself.
    const others = snapshots.length + discards.length + Object.keys(meta).length;
    if (others === 0 && entries.length <= ROWS_PER_INSERT)
      return this.#insert("entries", entryRows);

    this.connection.transaction(() => {
      this.#insert("entries", entryRows);
      this.#insert(
        "snapshots",
        snapshots.map((s) => [s.seq, s.actor, s.version, s.now, s.weightBytes, s.body]),
      );
      this.#insert("meta", Object.entries(meta));
      for (const { actor, seq } of discards) {
        this.connection.run("DELETE FROM entries WHERE seq <= ? AND actor = ?", [seq, actor]);
        this.connection.run("DELETE FROM snapshots WHERE seq < ? AND actor = ?", [seq, actor]);
      }
    });
  }

  override close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    super.close();
    this.#options.unlock();
  }

  #insert(table: string, rows: readonly (readonly Value[])[]): void {
    for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
      const chunk = rows.slice(start, start + ROWS_PER_INSERT);
      const values: Value[] = [];
      for (const row of chunk) values.push(...row, checksumOf(row));
      const sql = ((this.#inserts[table] ??= [])[chunk.length] ??= insertion(table, chunk));
      this.connection.run(sql, values);
    }
  }

  /** A program that keeps a read transaction open stops SQLite from reusing the log. */
  #keepWalBounded(): void {
    if (this.#commitsUntilWalCheck-- > 0) return;
    const { file, walLimitBytes } = this.#options;
    const isOverLimit = () =>
      (statSync(`${file}-wal`, { throwIfNoEntry: false })?.size ?? 0) > walLimitBytes;
    if (isOverLimit()) {
      this.connection.pragma("wal_checkpoint(TRUNCATE)");
      if (isOverLimit())
        throw new Error(`another program holds ${file} open for reading, and its log is full`);
    }
    this.#commitsUntilWalCheck = COMMITS_PER_WAL_CHECK;
  }
}

/** A statement for so many rows, each with its checksum. Only a meta key is ever written again. */
function insertion(table: string, rows: readonly (readonly Value[])[]): string {
  const tuples = rows.map((row) => `(${"?,".repeat(row.length)}?)`);
  return `${table === "meta" ? "REPLACE" : "INSERT OR ROLLBACK"} INTO ${table} VALUES ${tuples.join()}`;
}
