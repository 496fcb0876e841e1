import { pathToFileURL } from "node:url";
import type Database from "libsql";
import { execInBackground, openDatabase } from "./libsql.ts";
import { runBlocking, wait, type Work } from "./work.ts";

export type Row = readonly unknown[];
export type Value = string | number;

/**
 * A SQLite file, under the schema name `journal`. It is attached to an empty database because
 * libsql keeps a connection's own file open until every statement has been garbage collected,
 * whereas detaching closes it at once.
 */
export class Connection {
  readonly #database = openDatabase(":memory:");
  readonly #statements = new Map<string, Database.Statement>();

  /**
   * `unix-excl` keeps the log's index in our own memory, and so all other processes out.
   * `immutable` ignores the log, and makes no file beside the database.
   */
  readonly mode: "ro" | "ro&immutable=1" | "rw" | "rw&vfs=unix-excl" | "rwc";

  constructor(file: string, mode: Connection["mode"]) {
    this.mode = mode;
    try {
      this.exec("PRAGMA busy_timeout = 100");
      this.run("ATTACH ? AS journal", [`${pathToFileURL(file).href}?mode=${mode}`]);
    } catch (error) {
      this.#database.close();
      throw error;
    }
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  /** `exec`, for statements that write to the disk. Nothing else may use it meanwhile. */
  execute(sql: string): Work {
    return wait({
      blocking: () => this.exec(sql),
      background: () => execInBackground(this.#database, sql),
    });
  }

  /** The statement is not kept, because it would keep its values. */
  run(sql: string, values: readonly Value[] = []): void {
    this.#database.prepare(sql).run(values);
  }

  all<T extends Row>(sql: string, values: readonly Value[] = []): T[] {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    return statement.raw().all(values) as T[];
  }

  pragma(name: string): unknown {
    return this.all(`PRAGMA journal.${name}`)[0]?.[0];
  }

  rollBack(): void {
    // After a full disk or an I/O error, SQLite has rolled back by itself.
    if (this.#database.inTransaction) this.exec("ROLLBACK");
  }

  close(): void {
    runBlocking(this.closeAndCheckpoint());
  }

  /** The last connection that may write folds the log into the file as it goes. */
  *closeAndCheckpoint(): Work {
    this.rollBack();
    yield* this.execute("DETACH journal");
    this.#database.close();
  }
}
