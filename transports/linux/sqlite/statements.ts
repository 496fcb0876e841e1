// A commit as SQL. libsql binds values only on the calling thread, so they are written out here.
import type { Batch } from "../../../runtime/ports/index.ts";
import type { Row, Rows, Table } from "./format.ts";

/** For each statement, libsql copies all the text that is left. */
const LARGEST_FIRST: readonly Table[] = ["snapshots", "entries", "meta"];

export function transaction(preamble: string, rows: Rows, discards: Batch["discards"]): string {
  let sql = `BEGIN IMMEDIATE;${preamble && `${preamble};`}`;
  for (const table of LARGEST_FIRST)
    if (rows[table].length > 0) sql += insertion(table, rows[table]);
  return `${sql}${discards.map(deletion).join("")}COMMIT`;
}

/** A quote is the only character that SQLite reads specially, but a zero would end the whole text. */
function literal(value: Row[number]): string {
  if (typeof value === "number") return `${value}`;
  if (value.includes("\0")) return `CAST(x'${Buffer.from(value).toString("hex")}' AS TEXT)`;
  return `'${value.includes("'") ? value.replaceAll("'", "''") : value}'`;
}

/** Only a key of `meta` is ever written again. No `join`, which would copy each body once more. */
function insertion(table: Table, rows: readonly Row[]): string {
  let tuples = "";
  for (const row of rows) {
    let values = "";
    for (const value of row) values += values ? `,${literal(value)}` : literal(value);
    tuples += tuples ? `,(${values})` : `(${values})`;
  }
  return `${table === "meta" ? "REPLACE" : "INSERT OR ROLLBACK"} INTO ${table} VALUES ${tuples};`;
}

function deletion({ actor, seq }: Batch["discards"][number]): string {
  const [name, last] = [literal(actor), literal(seq)];
  return `DELETE FROM entries WHERE seq <= ${last} AND actor = ${name};
    DELETE FROM snapshots WHERE seq < ${last} AND actor = ${name};`;
}
