// Works out what a journal's files hold, and what is wrong with them. It changes nothing.
import { NAME_KEY } from "../../runtime/journal/feed.ts";
import type { Records } from "../../runtime/journal/records.ts";
import { causeOf } from "../linux/system-fault.ts";
import { LOG_NAMES, type FoundLogs } from "./log-pair.ts";
import { merge, type Merged } from "./merging.ts";
import { lookForHeirloom, OLDER_NAMES } from "./takeover.ts";
import { isBadBlock, type Volume } from "./volume.ts";
import type { Work } from "./work.ts";

export interface Damage {
  readonly cause: string;
  /** It is missing when nothing at all was left to go by. */
  readonly lost?: readonly string[];
}

export interface Found {
  readonly records: Records;
  /** Where the records are from: the logs, `journal.db`, or `held`. */
  readonly source: "logs" | "heirloom" | "memory";
  readonly logs: FoundLogs;
  /** The value for `SEEN_KEY`. */
  readonly seen: string;
  readonly damage: Damage | undefined;
  /** The files that are there and damaged. */
  readonly damagedNames: readonly string[];
  /** The files of older formats that can go even before the records are in the logs. */
  readonly spareNames: readonly string[];
  /** What kept it from reading all, if anything did. */
  readonly obstacle: unknown;
}

export interface Circumstances {
  readonly bootId: string;
  /** For a reader beside a running device. */
  readonly settledThrough?: number | undefined;
  /** The journal that a writer has in memory. It stands, unless the files are now another's. */
  readonly held?: Records | undefined;
}

/** Throws a `Fault` for a journal of a newer format. */
export function* findJournal(volume: Volume, circumstances: Circumstances): Work<Found> {
  const { bootId, settledThrough, held } = circumstances;
  const files: LogReading[] = [];
  for (const name of LOG_NAMES) files.push(yield* readLog(volume, name));
  const merged = merge(
    files.map(({ bytes }) => bytes),
    settledThrough,
  );
  const logs = { ...merged, identities: files.map(({ identity }) => identity) };
  const isEmpty = merged.end.lines === 0;
  // One log is enough to go on from, if it is whole or the other is lost for good.
  const isObstacle = (error: unknown) =>
    error && !merged.conditions.includes("whole") && (isEmpty || !isBadBlock(error));
  const obstacle = files.map(({ error }) => error).find(isObstacle);

  const name = merged.records.meta(NAME_KEY);
  const isHeld = held !== undefined && (name === undefined || name === held.meta(NAME_KEY));
  const own = { records: isHeld ? held : merged.records, isDamaged: merged.lost !== undefined };
  const { seen, heirloom, ...inheritance } = yield* lookForHeirloom(volume, own, bootId);
  const spareNames = heirloom?.spareNames ?? (isHeld ? [] : OLDER_NAMES);
  const found = { logs, seen, spareNames, obstacle: obstacle ?? inheritance.obstacle };
  const damage = isHeld ? undefined : damageIn(merged, files);
  const damagedNames = LOG_NAMES.filter(
    (_, at) => damage && (merged.conditions[at] === "damaged" || merged.lost) && files[at]!.bytes,
  );
  if (!heirloom)
    return {
      ...found,
      records: own.records,
      source: isHeld ? "memory" : "logs",
      damage,
      damagedNames,
    };

  const { records } = heirloom;
  const setBack = isEmpty && damage ? { ...damage, lost: records.actors() } : undefined;
  return {
    ...found,
    records,
    source: "heirloom",
    damage: setBack ?? heirloom.damage,
    damagedNames,
  };
}

interface LogReading {
  readonly identity?: string | undefined;
  readonly bytes?: Buffer | undefined;
  readonly error?: unknown;
}

function* readLog(volume: Volume, name: string): Work<LogReading> {
  try {
    return { identity: (yield* volume.stat(name))?.identity, bytes: yield* volume.read(name) };
  } catch (error) {
    return { error };
  }
}

function damageIn(merged: Merged, files: readonly LogReading[]): Damage | undefined {
  const { conditions, lost, hasCommits, records } = merged;
  const flaws = conditions.flatMap((condition, at) => {
    const [log, { error }] = [`its log ${LOG_NAMES[at]}`, files[at]!];
    if (error) return `${log} cannot be read: ${causeOf(error)}`;
    if (condition === "damaged") return `${log} is not as written`;
    // The first of the two is written before the second.
    return condition === "missing" && hasCommits ? `${log} is missing` : [];
  });
  const cause = lost ? "some of its lines are in neither log" : flaws[0];
  if (cause === undefined) return undefined;
  const isAnythingLeft = records.actors().length > 0 || conditions.includes("whole");
  return isAnythingLeft ? { cause, lost: lost ?? [] } : { cause };
}
