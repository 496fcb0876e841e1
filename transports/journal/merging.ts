// Puts one journal together from the bytes of its logs. A line counts if it is intact in any of them.
// Each commit is synced before the next is written, so a power cut can tear only the last: that one
// counts whole or not at all, and any other line that is missing is damage.
import { heal } from "../../runtime/journal/healing.ts";
import { Records, type Contents, type LinkedEntry } from "../../runtime/journal/records.ts";
import type { SnapshotRecord } from "../../runtime/ports/index.ts";
import { decodeLine, NEWLINE, type Item, type Line } from "./lines.ts";

/** Where a log ends. The generation rises each time that the logs are written anew. */
export interface End {
  readonly generation: number;
  readonly lines: number;
  readonly length: number;
}

/** It rises with every commit, and from one generation to the next. */
export const positionOf = ({ generation, lines }: Pick<End, "generation" | "lines">) =>
  generation + lines;

export type Condition =
  | "whole"
  /** It lacks some of the last commit, as a power cut leaves it. */
  | "torn"
  /** It has missed a rewrite. */
  | "outdated"
  | "missing"
  | "damaged";

export interface Merged {
  readonly records: Records;
  readonly format: number | undefined;
  readonly end: End;
  /** The highest position that any line claims, settled or not. */
  readonly reach: number;
  /** The bytes of the last commit, if that is not the base and some log is whole. */
  readonly lastCommit: Buffer | undefined;
  readonly hasCommits: boolean;
  readonly conditions: readonly Condition[];
  /** The actors that may have lost state, if some line is in no log. */
  readonly lost: readonly string[] | undefined;
}

interface Placed extends Line {
  readonly at: number;
  readonly endsAt: number;
}

interface Scan {
  readonly bytes: Buffer;
  readonly lines: readonly Placed[];
  /** The lines that are not as written, and have no zeros in them. */
  readonly garbled: readonly { readonly at: number; readonly bytes: Buffer }[];
}

const numberOf = ({ commit, index }: Line) => commit + index;
const endOf = ({ commit, count }: Line) => commit + count;
const highest = (numbers: readonly number[]) => numbers.reduce((a, b) => Math.max(a, b), 0);

/** Commits beyond the position `settledThrough` are left out. */
export function merge(logs: readonly (Buffer | undefined)[], settledThrough = Infinity): Merged {
  const scans = scanAll(logs);
  const [newest, older] = [...new Set(scans.flatMap((scan) => scan?.lines[0]?.generation ?? []))]
    .sort((a, b) => b - a)
    .map((generation) => settle(scans, generation, settledThrough));
  const latest = newest ?? settle([], 0, 0);
  // The power was cut between the two halves of a rewrite, and the new log has been damaged since.
  const isOlderAsGood =
    latest.missing > 0 &&
    !latest.hasCommits &&
    !scans.some((scan) => endsGarbled(scan, latest)) &&
    older?.missing === 0 &&
    positionOf(older) === latest.generation;
  const log = isOlderAsGood ? older : latest;

  const whole = log.missing === 0 ? scans.find((scan) => isWhole(scan, log)) : undefined;
  const bytes = whole?.bytes.subarray(0, whole.lines[log.lines - 1]!.endsAt);
  const lastCommitAt = whole?.lines[log.settled.at(-1)!.commit]!.at;
  const isGarbled =
    settledThrough === Infinity && scans.some((scan) => endsGarbled(scan, log, bytes?.length));
  const format = log.settled.find(({ item }) => item?.kind === "format")?.item;
  return {
    ...recordsOf(log, isGarbled),
    format: format?.kind === "format" ? format.format : undefined,
    end: { generation: log.generation, lines: log.lines, length: bytes?.length ?? 0 },
    reach: latest.reach,
    lastCommit: lastCommitAt ? Buffer.from(bytes!.subarray(lastCommitAt)) : undefined,
    hasCommits: log.hasCommits,
    conditions: scans.map((scan) => conditionOf(scan, log.generation, bytes, lastCommitAt)),
  };
}

/** Each has the lines of one generation. */
function scanAll(logs: readonly (Buffer | undefined)[]): (Scan | undefined)[] {
  const scans: (Scan | undefined)[] = [];
  for (const bytes of logs)
    scans.push(bytes && (scans.find((twin) => twin?.bytes.equals(bytes)) ?? scanOne(bytes)));
  const named = scans.map((scan) =>
    scan?.lines.find((line) => line.at === 0 && numberOf(line) === 0),
  );
  // Damage can leave blocks of other files in a log, and a power cut can at its end.
  return scans.map((scan, at) => {
    const has = (generation: number) => scan?.lines.some((line) => line.generation === generation);
    const namer = named[at] ?? named.find((first) => first && has(first.generation));
    const own = (namer ?? scan?.lines[scan.lines.length >> 1])?.generation;
    if (!scan || scan.lines.every(({ generation }) => generation === own)) return scan;
    return { ...scan, lines: scan.lines.filter(({ generation }) => generation === own) };
  });
}

function scanOne(bytes: Buffer): Scan {
  const lines: Placed[] = [];
  const garbled: Scan["garbled"][number][] = [];
  for (let at = 0, end; (end = bytes.indexOf(NEWLINE, at)) >= 0; at = end + 1) {
    const text = bytes.subarray(at, end);
    const line = decodeLine(text);
    if (line) lines.push(Object.assign(line, { at, endsAt: end + 1 }));
    else if (!text.includes(0)) garbled.push({ at, bytes: text });
  }
  return { bytes, lines, garbled };
}

type Settled = ReturnType<typeof settle>;

/** The lines of one generation that count, in order. */
function settle(scans: readonly (Scan | undefined)[], generation: number, through: number) {
  const byNumber = new Map<number, Line>();
  for (const scan of new Set(scans))
    for (const line of scan?.lines ?? [])
      if (line.generation === generation) byNumber.set(numberOf(line), line);
  const found = [...byNumber.values()].sort((a, b) => numberOf(a) - numberOf(b));
  const known = found.filter((line) => line.commit === 0 || generation + endOf(line) <= through);

  const { commit = 0, count = 0 } = known.at(-1) ?? {};
  // A base is synced before it gets its name.
  const isTorn = commit > 0 && known.at(-count)?.commit !== commit;
  const lines = isTorn ? commit : commit + count;
  const settled = known.filter((line) => numberOf(line) < lines);
  const hasCommits = settled.some((line) => line.commit > 0);
  const reach = generation + highest(found.map(endOf));
  return { generation, settled, lines, missing: lines - settled.length, hasCommits, reach };
}

const isOutdated = ({ lines }: Scan, generation: number) =>
  lines[0] !== undefined && lines[0].generation < generation;

function isWhole(scan: Scan | undefined, { generation, lines }: Settled): boolean {
  const own = scan?.lines.slice(0, lines) ?? [];
  const isInPlace = (line: Placed, at: number) =>
    line.generation === generation &&
    numberOf(line) === at &&
    line.at === (own[at - 1]?.endsAt ?? 0);
  return lines > 0 && own.length === lines && own.every(isInPlace);
}

/**
 * Whether a commit after the last whole one may have been acknowledged. A power cut leaves a line
 * short, or with zeros or other files' bytes in it. One that is ours and spoilt otherwise is damage.
 */
function endsGarbled(scan: Scan | undefined, log: Settled, length = Infinity): boolean {
  if (!scan || isOutdated(scan, log.generation)) return false;
  const last = scan.lines.findLast((line) => numberOf(line) === log.lines - 1);
  const tailAt = last?.endsAt ?? length;
  // The damage may be in either of the numbers with which the next commit's lines begin.
  const [both, ...either] = [`${log.generation} ${log.lines}`, log.generation, log.lines];
  return scan.garbled.some(({ at, bytes }) =>
    (at >= tailAt ? either : [both]).some((mark) => bytes.includes(` ${mark} `)),
  );
}

function conditionOf(
  scan: Scan | undefined,
  generation: number,
  whole: Buffer | undefined,
  lastCommitAt = 0,
): Condition {
  if (!scan) return "missing";
  const { bytes } = scan;
  if (isOutdated(scan, generation)) return "outdated";
  if (!whole) return "damaged";
  if (bytes.subarray(0, whole.length).equals(whole)) return "whole";
  const isTorn =
    lastCommitAt > 0 &&
    bytes.subarray(0, lastCommitAt).equals(whole.subarray(0, lastCommitAt)) &&
    bytes
      .subarray(lastCommitAt, whole.length)
      .every((byte, at) => byte === 0 || byte === whole[lastCommitAt + at]);
  return isTorn ? "torn" : "damaged";
}

function recordsOf({ settled, missing }: Settled, isGarbled: boolean) {
  const items = settled.flatMap(({ item }) => item ?? []);
  const contents = undiscardedIn(items);
  if (missing === 0 && !isGarbled) {
    const entries = contents.entries.map(({ entry }) => entry);
    return { records: Records.of({ ...contents, entries }), lost: undefined };
  }
  const isUnsure = isGarbled || missing > countHoles(items);
  const { records, lost } = heal({ copies: [contents], isUnsure });
  return { records, lost };
}

/** From the end, since a discard reaches only the records before it. */
function undiscardedIn(items: readonly Item[]): Contents {
  const entries: LinkedEntry[] = [];
  const snapshots: SnapshotRecord[] = [];
  const meta = new Map<string, string>();
  const floors = new Map<string, number>();
  const floorOf = ({ actor }: { actor: string }) => floors.get(actor) ?? -Infinity;
  for (const item of items.toReversed()) {
    if (item.kind === "discard") floors.set(item.actor, Math.max(floorOf(item), item.seq));
    if (item.kind === "meta" && !meta.has(item.key)) meta.set(item.key, item.value);
    if (item.kind === "entry" && item.entry.seq > floorOf(item.entry)) entries.push(item);
    if (item.kind === "snapshot" && item.snapshot.seq >= floorOf(item.snapshot))
      snapshots.push(item.snapshot);
  }
  return {
    entries: entries.reverse(),
    snapshots: snapshots.reverse(),
    meta: Object.fromEntries(meta),
  };
}

/** The missing lines that a later entry names, so that it is known whose they were. */
function countHoles(items: readonly Item[]): number {
  const known = new Set([0]);
  for (const item of items) {
    if (item.kind === "entry") known.add(item.entry.seq);
    if (item.kind === "snapshot") known.add(item.snapshot.seq);
  }
  const discarded = new Set(items.flatMap((item) => (item.kind === "discard" ? item.seq : [])));
  return items.filter(
    (item) => item.kind === "entry" && !known.has(item.previous) && !discarded.has(item.previous),
  ).length;
}
