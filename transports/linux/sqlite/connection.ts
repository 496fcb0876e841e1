import { pathToFileURL } from "node:url";
import type Database from "libsql";
import { openDatabase } from "./libsql.ts";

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

  constructor(file: string, mode: "ro" | "ro&immutable=1" | "rwc") {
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

  run(sql: string, values: readonly Value[] = []): void {
    this.#execute(sql, (statement) => statement.run(values));
  }

  all<T extends Row>(sql: string, values: readonly Value[] = []): T[] {
    return this.#execute(sql, (statement) => statement.raw().all(values) as T[]);
  }

  pragma(name: string): unknown {
    return this.all(`PRAGMA journal.${name}`)[0]?.[0];
  }

  transaction(work: () => void): void {
    this.run("BEGIN IMMEDIATE");
    try {
      work();
      this.run("COMMIT");
    } catch (error) {
      // After a full disk or an I/O error, SQLite has rolled back by itself.
      if (this.#database.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    if (this.#database.inTransaction) this.exec("ROLLBACK");
    this.exec("DETACH journal");
    this.#database.close();
  }

  #execute<T>(sql: string, use: (statement: Database.Statement) => T): T {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    return use(statement);
  }
}
