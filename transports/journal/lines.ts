// Format 3, as docs/journal.md gives it: a log is text, with one checksummed record to a line.
import { crc32 } from "node:zlib";
import type { LinkedEntry } from "../../runtime/journal/records.ts";
import { JOURNAL_FORMAT, type Batch, type SnapshotRecord } from "../../runtime/ports/index.ts";

export const NEWLINE = 0x0a;
/** What a line is taken to need besides its record's body. */
export const LINE_OVERHEAD_BYTES = 96;
/** With the space after it. */
const SUM_LENGTH = 9;

export type Change = Omit<Batch, "entries"> & { readonly entries: readonly LinkedEntry[] };

export type Item =
  | { readonly kind: "format"; readonly format: number }
  | ({ readonly kind: "entry" } & LinkedEntry)
  | { readonly kind: "snapshot"; readonly snapshot: SnapshotRecord }
  | { readonly kind: "discard"; readonly actor: string; readonly seq: number }
  | { readonly kind: "meta"; readonly key: string; readonly value: string };

export interface Line {
  readonly generation: number;
  /** The number of its commit's first line. The lines of a log count from 0. */
  readonly commit: number;
  readonly index: number;
  /** The lines in its commit. */
  readonly count: number;
  /** Nothing, if it is of a kind that a later build has added. */
  readonly item: Item | undefined;
}

export interface Commit {
  readonly bytes: Buffer;
  readonly lines: number;
}

/** Commit 0 is a log's base: all that the journal held when the log was written. */
export function encodeCommit(generation: number, commit: number, change: Change): Commit {
  const texts = textsOf(change);
  if (commit === 0) texts.unshift(textOf("format", [JOURNAL_FORMAT]));
  const lines = texts.map((text, index) => {
    const line = `${generation} ${commit} ${index}/${texts.length} ${text}`;
    return `${sumOf(line)}${line}\n`;
  });
  return { bytes: Buffer.from(lines.join("")), lines: lines.length };
}

function textsOf({ entries, snapshots, discards, meta }: Change): string[] {
  const texts = entries.map(({ entry: { seq, actor, version, now, wall, body }, previous }) =>
    textOf("entry", [seq, actor, version, now, wall, previous], body),
  );
  for (const { seq, actor, version, now, weightBytes, body } of snapshots)
    texts.push(textOf("snapshot", [seq, actor, version, now, weightBytes], body));
  for (const { seq, actor } of discards) texts.push(textOf("discard", [seq, actor]));
  for (const [key, value] of Object.entries(meta)) texts.push(textOf("meta", [key], value));
  return texts;
}

/** These would break the line, or not survive UTF-8. */
// oxlint-disable-next-line no-control-regex
const UNSAFE = /[\0-\x1f\ud800-\udfff]/u;

function textOf(kind: string, head: readonly unknown[], body?: string): string {
  const text = `${kind} ${JSON.stringify(head)}`;
  if (body === undefined) return text;
  return `${text}\t${body.startsWith("{") && !UNSAFE.test(body) ? body : JSON.stringify(body)}`;
}

const sumOf = (line: Buffer | string) => `${crc32(line).toString(16).padStart(8, "0")} `;

const FRAME = /^(\d{1,15}) (\d{1,15}) (\d{1,15})\/(\d{1,15}) (\S+) ([^\t]*)/;
const CARRIAGE_RETURN = 0x0d;

/** Takes a line without its end. Gives nothing if it is not as written. */
export function decodeLine(given: Buffer): Line | undefined {
  // A backup is text, and may have been sent as such.
  const bytes = given.at(-1) === CARRIAGE_RETURN ? given.subarray(0, -1) : given;
  if (bytes.toString("latin1", 0, SUM_LENGTH) !== sumOf(bytes.subarray(SUM_LENGTH)))
    return undefined;
  const text = bytes.toString("utf8", SUM_LENGTH);
  const [frame, ...fields] = FRAME.exec(text) ?? [];
  if (frame === undefined) return undefined;
  const [generation = 0, commit = 0, index = 0, count = 0] = fields.slice(0, 4).map(Number);
  const [kind = "", head = ""] = fields.slice(4);
  try {
    const item = itemOf(kind, head, text.slice(frame.length + 1));
    return index < count ? { generation, commit, index, count, item } : undefined;
  } catch {
    return undefined;
  }
}

type Head = [seq: number, actor: string, version: number, now: number, number, number];

function itemOf(kind: string, headText: string, bodyText: string): Item | undefined {
  if (!["format", "entry", "snapshot", "discard", "meta"].includes(kind)) return undefined;
  const head = JSON.parse(headText) as Head;
  const body = bodyText.startsWith('"') ? (JSON.parse(bodyText) as string) : bodyText;
  if (kind === "format") return { kind, format: Number(head[0]) };
  if (kind === "meta") return { kind, key: String(head[0]), value: body };

  const [seq, actor, version, now] = head;
  if (typeof seq !== "number" || typeof actor !== "string") throw new TypeError("it has no place");
  if (kind === "discard") return { kind, seq, actor };
  if (kind === "entry")
    return { kind, entry: { seq, actor, version, now, wall: head[4], body }, previous: head[5] };
  return { kind: "snapshot", snapshot: { seq, actor, version, now, weightBytes: head[4], body } };
}
