// The second copy is text, a row to a line, so that damage costs only the lines that it touches.
// It has what it takes to restore each actor, followed by every commit since.
import { fromRows, isIntact, noRows, TABLES } from "./format.ts";
import type { Row, Rows, Stored, Table } from "./format.ts";

/** How much the lines before it can be trusted to be all that there is. */
export type Mark =
  /** While the machine runs, its page cache has every commit. A power cut can take the last. */
  | { readonly is: "open"; readonly bootId: string }
  /** With the change count in the database's header, by which SQLite's own changes are known. */
  | { readonly is: "closed"; readonly changeCount: number }
  /** It has the whole journal, because the database is about to be made anew. */
  | { readonly is: "rebuilding" };

export interface CopyImage extends Stored {
  /** The last mark, unless lines have come after one that says that none would. */
  readonly mark: Mark | undefined;
  readonly spoiltLines: number;
  /** Its last line was cut short. */
  readonly isTorn: boolean;
}

type Kind = Table | "discard" | "mark";
type Line = readonly [Kind, Row];

export function decodeCopy(bytes: Buffer): CopyImage {
  const lines = bytes.toString().split("\n");
  const isTorn = lines.pop() !== "";
  const intact = lines.map(decodeLine).filter((line) => line !== undefined);
  const spoiltLines = lines.length - intact.length;
  return { ...fromRows(undiscardedIn(intact)), mark: markOf(intact), spoiltLines, isTorn };
}

/** From the end, since a discard reaches only the rows before it. */
function undiscardedIn(lines: readonly Line[]): Rows {
  const rows = noRows();
  const floors = new Map<unknown, number>();
  for (const [kind, row] of lines.toReversed()) {
    const [seq, actor] = row as [number, string];
    const floor = floors.get(actor) ?? 0;
    if (kind === "discard") floors.set(actor, Math.max(floor, seq));
    else if (kind === "meta") rows.meta.push(row);
    else if (kind === "entries" && seq > floor) rows.entries.push(row);
    else if (kind === "snapshots" && seq >= floor) rows.snapshots.push(row);
  }
  for (const table of TABLES) rows[table].reverse();
  return rows;
}

function markOf(lines: readonly Line[]): Mark | undefined {
  const last = lines.findLast(([kind]) => kind === "mark");
  const mark = last && (JSON.parse(last[1][0] as string) as Mark);
  return mark?.is === "open" || last === lines.at(-1) ? mark : undefined;
}

const LENGTHS = new Map([
  ["entries", 8],
  ["snapshots", 7],
  ["meta", 3],
  ["discard", 3],
  ["mark", 2],
]);

function decodeLine(line: string): Line | undefined {
  const [kind = ""] = line.split(" ", 1);
  try {
    const row: unknown = JSON.parse(line.slice(kind.length));
    const isRow = Array.isArray(row) && row.length === LENGTHS.get(kind) && isIntact(row);
    return isRow ? [kind as Kind, row] : undefined;
  } catch {
    return undefined;
  }
}
