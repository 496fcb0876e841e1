import type {
  EntryQuery,
  EntryRecord,
  JournalReader,
  SnapshotMark,
  SnapshotRecord,
} from "../../../runtime/ports/index.ts";
import type { Connection, Value } from "./connection.ts";
import { Damage, isIntact } from "./format.ts";

type RecordRow = [
  seq: number,
  actor: string,
  version: number,
  now: number,
  extra: number,
  body: string,
];

// libsql aborts the process on text that is not UTF-8, and cuts text short at a zero byte. So text
// is fetched as bytes, and a number as a number whatever damage has made of it.
const text = (column: string) => `CAST(${column} AS BLOB)`;
const number = (column: string) => `CAST(${column} AS INTEGER)`;
const fromBytes = (cell: unknown) =>
  typeof cell === "object"
    ? Buffer.from((cell as ArrayBuffer | null) ?? new ArrayBuffer(0)).toString()
    : cell;

const recordColumns = (extra: string) => [
  "seq",
  text("actor"),
  number("version"),
  number("now"),
  number(extra),
  text("body"),
];
const COLUMNS = {
  entries: recordColumns("wall"),
  snapshots: recordColumns("weight"),
  meta: [text("key"), text("value")],
};

function toEntry([seq, actor, version, now, wall, body]: RecordRow): EntryRecord {
  return { seq, actor, version, now, wall, body };
}

function toSnapshot([seq, actor, version, now, weightBytes, body]: RecordRow): SnapshotRecord {
  return { seq, actor, version, now, weightBytes, body };
}

export class SqliteReader implements JournalReader {
  protected readonly connection: Connection;
  readonly #onDamage: ((damage: Damage) => void) | undefined;

  /** A row that fails its checksum is thrown, or with `onDamage` reported and left out. */
  constructor(connection: Connection, onDamage?: (damage: Damage) => void) {
    this.connection = connection;
    this.#onDamage = onDamage;
  }

  allMeta(): Record<string, string> {
    return Object.fromEntries(this.#select<[string, string]>("meta", "", []));
  }

  meta(key: string): string | undefined {
    return this.allMeta()[key];
  }

  actors(): string[] {
    const sql = `SELECT ${text("actor")} FROM entries UNION SELECT ${text("actor")} FROM snapshots`;
    return this.connection.all(sql).map(([actor]) => fromBytes(actor) as string);
  }

  entries(query: EntryQuery): EntryRecord[] {
    const { actor = "", after = 0, through = Number.MAX_SAFE_INTEGER, limit = -1 } = query;
    // An index on `actor` would double the pages that each commit writes, to speed up rare reads.
    const clauses = `WHERE seq > ? AND seq <= ? AND ? IN ('', actor) ORDER BY seq ${query.newestFirst ? "DESC" : "ASC"} LIMIT ?`;
    return this.#select<RecordRow>("entries", clauses, [after, through, actor, limit]).map(toEntry);
  }

  marks(actor: string): SnapshotMark[] {
    const sql = `SELECT seq, ${number("weight")} FROM snapshots WHERE actor = ? ORDER BY seq`;
    return this.connection
      .all<[number, number]>(sql, [actor])
      .map(([seq, weightBytes]) => ({ seq, weightBytes }));
  }

  snapshot(actor: string, seq: number): SnapshotRecord | undefined {
    const [row] = this.#select<RecordRow>("snapshots", "WHERE seq = ? AND actor = ?", [seq, actor]);
    return row && toSnapshot(row);
  }

  /** Verifies every row. */
  readAll(): { entries: EntryRecord[]; snapshots: SnapshotRecord[]; meta: Record<string, string> } {
    const snapshots = this.#select<RecordRow>("snapshots", "ORDER BY seq", []).map(toSnapshot);
    return { entries: this.entries({}), snapshots, meta: this.allMeta() };
  }

  close(): void {
    this.connection.close();
  }

  #select<T extends unknown[]>(
    table: keyof typeof COLUMNS,
    clauses: string,
    values: readonly Value[],
  ): T[] {
    const sql = `SELECT ${COLUMNS[table].join()}, ${number("checksum")} FROM ${table} ${clauses}`;
    return this.connection
      .all(sql, values)
      .map((row) => row.map(fromBytes) as T)
      .filter((row) => {
        if (isIntact(row)) return true;
        const damage = new Damage(`row ${String(row[0])} of ${table} fails its checksum`);
        if (!this.#onDamage) throw damage;
        this.#onDamage(damage);
        return false;
      });
  }
}
