// The journal in files. It opens whatever state the disk is in, and keeps every record in memory, so
// that no read waits for the disk. Nothing is written before the first commit.
import { isSameData, MIB } from "../../machines/values/index.ts";
import { Fault } from "../../runtime/fault.ts";
import { NAME_KEY } from "../../runtime/journal/feed.ts";
import { Records, readerOf } from "../../runtime/journal/records.ts";
import { DEFAULT_RETENTION } from "../../runtime/journal/retention.ts";
import { CommitFailure, JournalFound } from "../../runtime/journal/store-errors.ts";
import type { Batch, CommitHints, JournalStore, OpenHints } from "../../runtime/ports/index.ts";
import { causeOf } from "../linux/system-fault.ts";
import { findJournal, type Found } from "./finding.ts";
import { Housekeeper, keepDamaged, type Bounds } from "./housekeeper.ts";
import { LogPair, Uncancelled } from "./log-pair.ts";
import { positionOf } from "./merging.ts";
import { SEEN_KEY } from "./takeover.ts";
import { isFull, type Volume } from "./volume.ts";
import { attempt, runBlocking, runInBackground, type Work } from "./work.ts";

export interface StoreOptions extends OpenHints {
  readonly bootId: string;
  /** For a new journal. By chance, so that no line of an earlier journal passes for one of its own. */
  readonly firstGeneration: number;
  readonly fileLimitBytes?: number | undefined;
}

/** Throws a `Fault` when the journal is in use, or of a newer format. */
export function openStore(volume: Volume, options: StoreOptions): JournalStore {
  const files = new JournalFiles(volume, options);
  let committing: Promise<unknown> | undefined;
  let closing: Promise<void> | undefined;
  function* commit(batch: Batch, hints: CommitHints | undefined): Work {
    if (closing) throw new Error("the journal is closed");
    yield* files.commit(batch, hints);
  }
  const closeAsync = () =>
    (closing ??= Promise.allSettled([committing]).then(() => runInBackground(files.close())));

  return {
    ...readerOf(() => files.records),
    get damage() {
      return files.damage;
    },
    get copyFailure() {
      return files.copyFailure;
    },
    commit: (batch, hints) => runBlocking(commit(batch, hints)),
    async commitAsync(batch, hints) {
      try {
        await (committing = runInBackground(commit(batch, hints)));
      } finally {
        committing = undefined;
      }
    },
    closeAsync,
    close() {
      // Work in the background cannot be waited for here, nor have its files closed under it.
      if (closing || committing) return void closeAsync();
      closing = Promise.resolve();
      runBlocking(files.close());
    },
  };
}

class JournalFiles {
  records = new Records();
  damage: JournalStore["damage"];
  readonly #volume: Volume;
  readonly #options: StoreOptions;
  readonly #bounds: Bounds;
  #logs!: LogPair;
  #housekeeper!: Housekeeper;
  #lastSeq = 0;
  /** It could not claim the files or read them all, so they may hold more than `records`. */
  #isBlind = true;

  constructor(volume: Volume, options: StoreOptions) {
    const { historyBytes = DEFAULT_RETENTION.historyBytes, fileLimitBytes = 256 * MIB } = options;
    this.#volume = volume;
    this.#options = options;
    this.#bounds = { limitBytes: fileLimitBytes, slackBytes: 4 * historyBytes };
    try {
      runBlocking(this.#open());
    } catch (error) {
      volume.release();
      throw error;
    }
  }

  get copyFailure(): string | undefined {
    return this.#logs.copyFailure;
  }

  *commit(batch: Batch, hints: CommitHints | undefined): Work {
    const facts = { wearBytes: 0, isInDoubt: false };
    for (let mayLookAgain = true; ;) {
      if (this.#isBlind || this.#logs.hasVanished) yield* this.#lookAgain(facts);
      const wornBefore = this.#logs.wearBytes;
      try {
        return yield* this.#add(batch, hints);
      } catch (error) {
        facts.wearBytes += this.#logs.wearBytes - wornBefore;
        facts.isInDoubt ||= error instanceof Uncancelled;
        if (this.#logs.hasVanished && mayLookAgain) mayLookAgain = false;
        else if (!isFull(error) || !(yield* attempt(this.#housekeeper.giveWay())))
          throw failureOf(error, facts);
      }
    }
  }

  *close(): Work {
    yield* this.#logs.close();
    this.#volume.release();
  }

  *#open(): Work {
    let isClaimed = true;
    try {
      yield* this.#volume.claim();
    } catch (error) {
      if (error instanceof Fault) throw error;
      isClaimed = false;
    }
    const found = yield* findJournal(this.#volume, { bootId: this.#options.bootId });
    this.#isBlind = !isClaimed || found.obstacle !== undefined;
    yield* this.#adopt(found);
  }

  /** For files that were out of reach at first, or have been taken away since. */
  *#lookAgain(facts: CommitFailure["facts"]): Work {
    const held = this.#isBlind ? undefined : this.records;
    const lastEntry = () => this.records.entries({ newestFirst: true, limit: 1 });
    const known = lastEntry();
    try {
      yield* this.#logs.close();
      yield* this.#volume.claim();
      const found = yield* findJournal(this.#volume, { bootId: this.#options.bootId, held });
      if (found.obstacle) throw found.obstacle;
      this.#isBlind = false;
      yield* this.#adopt(found);
    } catch (error) {
      throw failureOf(error, facts);
    }
    if (!isSameData(lastEntry(), known)) throw new JournalFound();
  }

  *#adopt(found: Found): Work {
    const { records, source, logs, seen, damage, damagedNames, spareNames, obstacle } = found;
    const volume = this.#volume;
    const keptAs: string[] = [];
    for (const name of damagedNames)
      keptAs.push(this.#isBlind ? name : yield* keepDamaged(volume, name));
    if (source !== "memory" && !obstacle)
      this.damage = damage && { ...damage, keptAt: volume.path + (keptAs[0] ?? "") };

    this.#logs = new LogPair(volume, logs, this.#options.firstGeneration);
    if (source !== "logs" || damage || seen !== (records.meta(SEEN_KEY) ?? ""))
      this.#logs.outdate();
    // A released build that comes back would go on under the old name, with the same numbers.
    records.apply({ meta: { [SEEN_KEY]: seen, ...(source === "heirloom" && { [NAME_KEY]: "" }) } });
    this.records = records;
    this.#lastSeq = records.entries({ newestFirst: true, limit: 1 })[0]?.seq ?? 0;
    this.#housekeeper = new Housekeeper(volume, this.#logs, records, {
      ...this.#bounds,
      spareNames,
    });
    volume.announce(positionOf(this.#logs.end));
  }

  *#add(batch: Batch, hints: CommitHints | undefined): Work {
    const [logs, housekeeper] = [this.#logs, this.#housekeeper];
    const mends = hints?.mends ?? true;
    const lastSeq = batch.entries.reduce((before, { seq }) => {
      if (seq <= before) throw new Error(`entry ${seq} does not come after ${before}`);
      return seq;
    }, this.#lastSeq);

    yield* logs.resume({ mends });
    if (logs.needsRewrite) yield* housekeeper.rewrite();
    const commit = logs.encode({ ...batch, entries: this.records.link(batch.entries) });
    yield* housekeeper.requireRoom(commit.bytes.length);
    if (commit.lines > 0) yield* logs.append(commit, hints?.isGivenUp);

    this.records.apply(batch);
    this.#lastSeq = lastSeq;
    this.#volume.announce(positionOf(logs.end));
    if (logs.hasVanished) return;
    if (mends && logs.copyFailure) yield* attempt(housekeeper.rewrite({ onlyBoth: true }));
    yield* housekeeper.compactIfDue(hints?.durableBytes ?? commit.bytes.length);
  }
}

const failureOf = (cause: unknown, facts: CommitFailure["facts"]) =>
  new CommitFailure(isFull(cause) ? "the disk is full" : causeOf(cause), facts, { cause });
