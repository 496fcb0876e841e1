// Keeps the logs small, and decides what gives way when the disk is short of room: first the files of
// damage, then history, and last the files of older formats. State never does.
import { KIB } from "../../machines/values/index.ts";
import type { Records } from "../../runtime/journal/records.ts";
import { Extent } from "./extent.ts";
import type { Change } from "./lines.ts";
import type { LogPair } from "./log-pair.ts";
import { OLDER_NAMES } from "./takeover.ts";
import { DiskFull, type Volume } from "./volume.ts";
import { attempt, type Work } from "./work.ts";

/** Taking a commit back needs room too, on a file system that never writes in place. */
const RESERVE_BYTES = 16 * KIB;
/** A rewrite that would free less of each log is not worth its wear. */
const MIN_GAIN_BYTES = 32 * KIB;
const MIN_LOOK_BYTES = 16 * KIB;
/** What a compaction may copy on upkeep's account. Twice this is the wear budget's room for one. */
const UPKEEP_COPIES = { bytes: 256 * KIB, ofPastAtLeast: 64 * KIB };
const MAX_DAMAGED_FILES = 5;
const DAMAGED = /^(\.3[ab])?\.damaged-\d/;

export interface Bounds {
  /** A log counts as full at this length. */
  readonly limitBytes: number;
  /** The waste that a log may gather beyond its own size. All actors keep four times that of past. */
  readonly slackBytes: number;
}

export class Housekeeper {
  readonly #volume: Volume;
  readonly #logs: LogPair;
  readonly #records: Records;
  readonly #bounds: Bounds;
  /** The files of older formats that hold nothing which is not in another file too. */
  #spareNames: readonly string[];
  /** Durable events are outside the wear budget, so they pay for copying as much of the past. */
  #paidBytes = 0;
  #nextLook = { afterBytes: 0, length: 0, sizeBytes: 0 };

  constructor(
    volume: Volume,
    logs: LogPair,
    records: Records,
    bounds: Bounds & { spareNames: readonly string[] },
  ) {
    this.#volume = volume;
    this.#logs = logs;
    this.#records = records;
    this.#bounds = bounds;
    this.#spareNames = bounds.spareNames;
  }

  *requireRoom(commitBytes: number): Work {
    const isWithinLimit = this.#logs.end.length + commitBytes <= this.#bounds.limitBytes;
    if (!isWithinLimit || (yield* this.#volume.room()) < 2 * commitBytes + RESERVE_BYTES)
      throw new DiskFull();
  }

  /** Gives up the next thing that may go, if there is one. The logs may then need a rewrite. */
  *giveWay(): Work<boolean> {
    return (yield* this.#removeDamaged()) || (yield* this.#shed()) || (yield* this.#removeOlder());
  }

  /** Writes the logs anew, with all the history that there is room for. */
  *rewrite(options?: { onlyBoth: boolean }): Work {
    yield* this.#logs.rewrite(() => this.#contentsThatFit(), options);
    [this.#spareNames, this.#paidBytes] = [OLDER_NAMES, 0];
  }

  /** For after each commit. A compaction that fails costs nothing, and is tried again later. */
  *compactIfDue(durableBytes: number): Work {
    this.#paidBytes += durableBytes;
    const [{ length }, { sizeBytes }, look] = [this.#logs.end, this.#records, this.#nextLook];
    const movedBytes = Math.abs(length - look.length) + Math.abs(sizeBytes - look.sizeBytes);
    if (movedBytes < look.afterBytes) return;
    const hasFailed = (yield* attempt(this.#compactIfWasteful())) === undefined;
    const now = { length: this.#logs.end.length, sizeBytes: this.#records.sizeBytes };
    const afterBytes = Math.max(MIN_LOOK_BYTES, hasFailed ? now.length : now.length / 16);
    this.#nextLook = { ...now, afterBytes };
  }

  *#compactIfWasteful(): Work<boolean> {
    const { length } = this.#logs.end;
    const { limitBytes, slackBytes } = this.#bounds;
    let room = yield* this.#volume.room();
    while (room < length && (yield* this.#removeDamaged())) room = yield* this.#volume.room();
    // Up to this length, there is room for a draft beside the two logs.
    const comfortable = Math.min((room + 2 * length) / 3, 0.75 * limitBytes);
    const slack = length > comfortable ? 0 : slackBytes;
    if (length < slack) return false;

    const extent = new Extent(this.#records);
    const { liveBytes, pastBytes } = extent;
    const bearable = Math.min(4 * slackBytes + 3 * liveBytes, comfortable / 2 - liveBytes);
    const keptBytes = liveBytes + Math.max(Math.min(pastBytes, bearable), 0);
    if (length - keptBytes < Math.max(keptBytes + slack, MIN_GAIN_BYTES)) return false;

    const free = Math.max(UPKEEP_COPIES.bytes - liveBytes, UPKEEP_COPIES.ofPastAtLeast);
    this.#trim(extent, Math.min(bearable, free + this.#paidBytes));
    yield* this.rewrite();
    return true;
  }

  *#contentsThatFit(): Work<Change> {
    for (let hasMore = true; hasMore;) {
      const { liveBytes, pastBytes } = new Extent(this.#records);
      const lack = 2 * (liveBytes + pastBytes) + RESERVE_BYTES - (yield* this.#volume.room());
      // A log can make way for its own draft, but then only one has the journal for a moment.
      if (lack > this.#logs.wholeBytes) hasMore = yield* this.giveWay();
      else hasMore = lack > 0 && (yield* this.#removeDamaged());
    }
    return { ...this.#records.contents(), discards: [] };
  }

  *#shed(): Work<boolean> {
    const extent = new Extent(this.#records);
    const { liveBytes, pastBytes } = extent;
    const { end, needsRewrite } = this.#logs;
    const gainBytes = needsRewrite ? pastBytes : end.length - liveBytes;
    if (gainBytes < Math.max(MIN_GAIN_BYTES, liveBytes / 8)) return false;
    const wouldStateFit = (yield* this.#volume.room()) + end.length > liveBytes;
    if (!wouldStateFit) return false;
    this.#trim(extent, pastBytes / 4);
    this.#logs.outdate();
    return true;
  }

  #trim(extent: Extent, pastBytes: number): void {
    this.#records.apply({ discards: extent.discardsDownTo(pastBytes) });
  }

  /** The latest first, since the earliest tell the most. */
  *#removeDamaged(): Work<boolean> {
    const names = (yield* this.#volume.list()).filter((name) => DAMAGED.test(name));
    return yield* this.#remove(names.sort().slice(-1));
  }

  *#removeOlder(): Work<boolean> {
    const names = (yield* this.#volume.list()).filter((name) => this.#spareNames.includes(name));
    if (names.length === 0) return false;
    // The logs' names may be the work of a run that was killed before it had synced them.
    yield* this.#volume.syncFolder();
    return yield* this.#remove(names);
  }

  *#remove(names: readonly string[]): Work<boolean> {
    try {
      for (const name of names) yield* this.#volume.remove(name);
      return names.length > 0;
    } catch {
      return false;
    }
  }
}

/** Gives a damaged log a second name, under which it outlasts its rewrite. Gives the name that it has. */
export function* keepDamaged(volume: Volume, name: string): Work<string> {
  const places = Array.from({ length: MAX_DAMAGED_FILES }, (_, at) => `${name}.damaged-${at + 1}`);
  try {
    const taken = yield* volume.list();
    const place = places.find((each) => !taken.includes(each)) ?? places.at(-1)!;
    yield* volume.remove(place);
    yield* volume.link(name, place);
    return place;
  } catch {
    return name;
  }
}
