// The rows in SQLite's table pages, as sections 1.6 and 2.1 of its file format describe them. Any
// byte may be wrong, so each fault costs only the cell or page that has it.
import { PAGE_BYTES } from "./format.ts";

export const FILE_HEADER_BYTES = 100;
const INTERIOR = { type: 5, headBytes: 12, lastChildAt: 8 };
const LEAF = { type: 13, headBytes: 8 };
const CELL_COUNT_AT = 3;
const LOCAL_BYTES = {
  most: PAGE_BYTES - 35,
  least: Math.floor(((PAGE_BYTES - 12) * 32) / 255) - 23,
};
const OVERFLOW_BYTES = PAGE_BYTES - 4;
/** By serial type, from 1 on. */
const INTEGER_BYTES = [1, 2, 3, 4, 6];
const MAX_DEPTH = 20;

/** A database's pages by their numbers, which begin at 1. */
export type Pages = ReadonlyMap<number, Buffer>;

/** A row's values, with the row id in place of an `INTEGER PRIMARY KEY`. */
export type Cell = readonly unknown[];

export interface Tree {
  readonly cells: readonly Cell[];
  /** Some of its pages or cells could not be read, or are out of order. */
  readonly isBroken: boolean;
}

export function readTree(pages: Pages, root: number): Tree {
  const cells: Cell[] = [];
  const visited = new Set<number>();
  let [isBroken, lastRowId] = [false, -Infinity];

  function visit(number: number, depth: number): void {
    const page = pages.get(number);
    const isAstray = visited.has(number) || depth > MAX_DEPTH;
    visited.add(number);
    const headAt = number === 1 ? FILE_HEADER_BYTES : 0;
    if (!page || isAstray) {
      isBroken = true;
    } else if (page[headAt] === INTERIOR.type) {
      const places = [...cellPlaces(page, headAt, INTERIOR), headAt + INTERIOR.lastChildAt];
      for (const at of places) visit(at <= PAGE_BYTES - 4 ? page.readUInt32BE(at) : 0, depth + 1);
    } else if (page[headAt] === LEAF.type) {
      for (const at of cellPlaces(page, headAt, LEAF)) {
        const found = readCell(pages, page, at);
        if (found) cells.push(found.cell);
        if (found && found.rowId > lastRowId) lastRowId = found.rowId;
        else isBroken = true;
      }
    } else {
      isBroken = true;
    }
  }

  visit(root, 0);
  return { cells, isBroken };
}

/** What a page holds if it is a table's leaf, whether or not any tree leads to it. */
export const readLeaf = (pages: Pages, page: Buffer): Cell[] =>
  page[0] === LEAF.type
    ? cellPlaces(page, 0, LEAF).flatMap((at) => {
        const found = readCell(pages, page, at);
        return found ? [found.cell] : [];
      })
    : [];

function cellPlaces(page: Buffer, headAt: number, { headBytes }: { headBytes: number }): number[] {
  const listAt = headAt + headBytes;
  const length = Math.min(page.readUInt16BE(headAt + CELL_COUNT_AT), (PAGE_BYTES - listAt) / 2);
  return Array.from({ length }, (_, index) => page.readUInt16BE(listAt + 2 * index));
}

function readCell(pages: Pages, page: Buffer, at: number) {
  try {
    const head = new Cursor(page, at);
    const size = head.varint();
    const rowId = head.varint();
    const cell =
      size <= LOCAL_BYTES.most
        ? readRecord(page, head.at, size)
        : readRecord(joinOverflow(pages, page.subarray(head.at), size), 0, size);
    if (cell[0] === null) cell[0] = rowId;
    return { rowId, cell };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function joinOverflow(pages: Pages, start: Buffer, size: number): Buffer {
  if (size > pages.size * PAGE_BYTES) throw new RangeError("it is larger than the file");
  const fitted = LOCAL_BYTES.least + ((size - LOCAL_BYTES.least) % OVERFLOW_BYTES);
  const localBytes = fitted <= LOCAL_BYTES.most ? fitted : LOCAL_BYTES.least;
  const parts = [start.subarray(0, localBytes)];
  let next = start.readUInt32BE(localBytes);
  for (let left = size - localBytes; left > 0; left -= OVERFLOW_BYTES) {
    const page = pages.get(next);
    if (!page) throw new RangeError("its overflow page is missing");
    parts.push(page.subarray(4));
    next = page.readUInt32BE(0);
  }
  return Buffer.concat(parts, size);
}

function readRecord(bytes: Buffer, at: number, size: number): unknown[] {
  const values: unknown[] = [];
  const types = new Cursor(bytes, at, at + size);
  const bodyAt = at + types.varint();
  const body = new Cursor(bytes, bodyAt, at + size);
  while (types.at < bodyAt) values.push(body.value(types.varint()));
  return values;
}

/** Reads on from `at`, and throws a `RangeError` past the `end`. */
class Cursor {
  at: number;
  readonly #bytes: Buffer;
  readonly #end: number;

  constructor(bytes: Buffer, at: number, end = Infinity) {
    this.#bytes = bytes;
    this.#end = Math.min(end, bytes.length);
    this.at = at;
  }

  varint(): number {
    let value = 0;
    for (let length = 0; length < 8; length++) {
      const byte = this.#bytes[this.#take(1)]!;
      value = value * 128 + (byte & 127);
      if (byte < 128) return value;
    }
    throw new RangeError("no number of ours is that large");
  }

  value(type: number): unknown {
    const bytes = this.#bytes;
    if (type >= 12) return bytes.toString("utf8", this.#take(Math.floor((type - 12) / 2)), this.at);
    if (type === 8 || type === 9) return type - 8;
    if (type === 7) return bytes.readDoubleBE(this.#take(8));
    if (type === 6) return Number(bytes.readBigInt64BE(this.#take(8)));
    const length = INTEGER_BYTES[type - 1];
    return length ? bytes.readIntBE(this.#take(length), length) : null;
  }

  /** Gives where those bytes begin. */
  #take(length: number): number {
    this.at += length;
    if (this.at > this.#end) throw new RangeError("a value runs past its record");
    return this.at - length;
  }
}
