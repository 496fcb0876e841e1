// As part of a commit's SQL, a large snapshot would be copied about ten times while events wait.
// So it is put beforehand into a table in memory, from whose pages SQLite copies it once.
import type { Connection } from "./connection.ts";
import { SNAPSHOT_COLUMNS, type Row, type Rows } from "./format.ts";

/** SQLite copies pages only for a statement of just this form, between tables that are alike. */
const TRANSFER = "INSERT OR ROLLBACK INTO journal.snapshots SELECT * FROM stage.upcoming";

/** It holds one row at most. Nothing here waits for the disk. */
export class Stage {
  readonly #connection: Connection;
  #isAttached = false;
  #row: Row | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  put(snapshot: Row): void {
    this.#clear();
    this.#connection.exec("ATTACH ':memory:' AS stage");
    this.#isAttached = true;
    this.#connection.exec(`CREATE TABLE stage.upcoming ${SNAPSHOT_COLUMNS}`);
    this.#connection.run(
      `INSERT INTO stage.upcoming VALUES (${snapshot.map(() => "?").join()})`,
      snapshot,
    );
    this.#row = snapshot;
  }

  /** The statement that stores what it holds of `rows`, if anything, and the rest of them. */
  divide(rows: Rows): [transfer: string, rest: Rows] {
    if (!this.#row || !rows.snapshots.includes(this.#row)) return ["", rows];
    return [TRANSFER, { ...rows, snapshots: rows.snapshots.filter((row) => row !== this.#row) }];
  }

  /** Takes rows that are on disk. Any snapshot of its actor makes its own needless. */
  release({ snapshots }: Rows): void {
    if (snapshots.some(([, actor]) => actor === this.#row?.[1])) this.#clear();
  }

  #clear(): void {
    this.#row = undefined;
    if (this.#isAttached) this.#connection.exec("DETACH stage");
    this.#isAttached = false;
  }
}
