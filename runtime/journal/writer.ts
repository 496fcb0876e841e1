// Decides when the journal is written. One commit is in flight at a time, and each takes all that
// has happened until then, so the journal always ends in a state that the device was in. A promise
// goes at once. Upkeep goes as the wear budget allows, or with the next promise.
import { BehaviorSubject, Subject } from "rxjs";
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../machines/contract/index.ts";
import { Fault, messageOf } from "../fault.ts";
import type { Logger } from "../logger.ts";
import type { Batch, Cancel, Clock, CommitHints, JournalStore } from "../ports/index.ts";
import { Backoff } from "./backoff.ts";
import { sizeOf } from "./backlog.ts";
import { NAME_KEY, newName } from "./feed.ts";
import type { Ledger, Plan, Progress } from "./ledger.ts";
import { LAST_SEQ_KEY } from "./replay.ts";
import { CommitFailure, JournalFound } from "./store-errors.ts";
import type { Timeline } from "./timeline.ts";
import { COMMIT_WEAR_BYTES, WearBudget, wearOfRows } from "./wear.ts";

/** A try that wears the disk and fails makes the next wait longer. */
const RETRY = { firstMs: SECOND_MS, growth: 1.25, longestMs: 5 * MINUTE_MS };
/** The same for a copy that fails while the other is written. Mending it may rewrite both. */
const MENDING = { firstMs: SECOND_MS, growth: 2, longestMs: HOUR_MS };
/** A commit that takes longer is given up, so that a hung disk freezes no actor. */
const PATIENCE_MS = 25 * SECOND_MS;

export interface Change extends Progress {
  readonly ledger: Ledger;
}

interface Promised {
  readonly changes: readonly Change[];
  readonly settle: (fault: Fault | undefined) => void;
}

export interface WriterOptions {
  readonly store: JournalStore;
  readonly timeline: Timeline;
  readonly clock: Clock;
  readonly log: Logger;
  readonly nextSeq: () => number;
}

export class Writer {
  readonly counters = { commits: 0, failedCommits: 0, entries: 0 };
  /** Why the last commit failed, until one succeeds. */
  readonly fault$ = new BehaviorSubject<Fault | undefined>(undefined);
  /** The store has found a journal that this run has not read. Nothing is written until `reset`. */
  readonly found$ = new Subject<void>();
  readonly commits$ = new Subject<void>();
  readonly #options: WriterOptions;
  readonly #budget: WearBudget;
  /** The ledgers that have a backlog. */
  readonly #behind = new Set<Ledger>();
  /** The actors that are to be removed from the disk, each with a number after its last entry's. */
  readonly #erasures = new Map<string, number>();
  readonly #promised: Promised[] = [];
  #isTimeDue = false;
  /** Resolves when the commit in flight has ended or been given up. */
  #inFlight: Promise<void> | undefined;
  #begunAtMs = 0;
  /** The store takes no commit: it is busy with one that was given up, or awaits `reset`. */
  #obstacle: "hung" | "found" | undefined;
  readonly #retry: Backoff;
  readonly #mending: Backoff;
  #cancelAlarm: Cancel | undefined;
  #cancelMending: Cancel | undefined;
  #isClosed = false;

  constructor(options: WriterOptions) {
    this.#options = options;
    this.#budget = new WearBudget(options.clock);
    this.#retry = new Backoff(options.clock, RETRY);
    this.#mending = new Backoff(options.clock, MENDING);
  }

  /** How long the commit in flight has taken so far. */
  get busyMs(): number {
    return this.#inFlight ? this.#options.clock.uptimeMs() - this.#begunAtMs : 0;
  }

  /** Takes upkeep that has been published. */
  note(change: Change): void {
    change.ledger.note(change);
    this.#behind.add(change.ledger);
  }

  /** Takes changes that count only once they are on disk. Resolves with the fault, if they fail. */
  promise(changes: readonly Change[]): Promise<Fault | undefined> {
    return new Promise((settle) => this.#promised.push({ changes, settle }));
  }

  /** Removes all of an actor, as upkeep. */
  erase(ledger: Ledger): void {
    ledger.isErased = true;
    this.#behind.delete(ledger);
    if (ledger.mayBeStored) this.#erasures.set(ledger.address, this.#options.nextSeq());
  }

  /** Whether what the disk has of an actor no longer counts. */
  isErasing(address: string): boolean {
    return this.#erasures.has(address);
  }

  /** Has the next commit record the time, even if nothing else has happened. */
  noteTime(): void {
    this.#isTimeDue = true;
  }

  /** Commits what it has been given, now or as soon as it may. */
  flush(): void {
    if (this.#inFlight || this.#isClosed) return;
    const fault = this.fault$.value;
    if (this.#obstacle) {
      for (const { settle } of this.#promised.splice(0)) settle(fault);
      return;
    }
    if (this.#promised.length > 0) return this.#begin({ isLast: false });
    const isBehind = this.#isTimeDue || this.#behind.size + this.#erasures.size > 0;
    if (this.#cancelAlarm || !(fault || isBehind)) return;

    const delayMs = fault ? this.#retry.leftMs : this.#budget.delayMs(this.#backlogWear("least"));
    if (delayMs <= 0) return this.#begin({ isLast: false });
    this.#cancelAlarm = this.#options.clock.after(delayMs, () => {
      this.#cancelAlarm = undefined;
      this.flush();
    });
  }

  /** Forgets all that is unwritten, once a journal that was found has been taken up. */
  reset(): void {
    this.#behind.clear();
    this.#erasures.clear();
    this.#obstacle = undefined;
    this.#retry.reset();
  }

  /** Makes a last commit, with a snapshot of each of these. Returns whether the store is at rest. */
  async close(ledgers: Iterable<Ledger>): Promise<boolean> {
    this.abandon();
    await this.#inFlight;
    for (const ledger of ledgers) this.#behind.add(ledger);
    if (!this.#obstacle) this.#begin({ isLast: true });
    await this.#inFlight;
    this.fault$.complete();
    this.found$.complete();
    this.commits$.complete();
    return this.#obstacle !== "hung";
  }

  abandon(): void {
    this.#isClosed = true;
    this.#cancelAlarm?.();
    this.#cancelMending?.();
  }

  #backlogWear(form: "whole" | "least"): number {
    let bytes = 0;
    for (const ledger of this.#behind) bytes += ledger.backlogBytes[form];
    return this.#wearOf(bytes);
  }

  #wearOf(bytes: number): number {
    return (this.#options.store.commitWearBytes ?? COMMIT_WEAR_BYTES) + wearOfRows(bytes);
  }

  #begin({ isLast }: { isLast: boolean }): void {
    this.#cancelAlarm?.();
    this.#cancelAlarm = undefined;
    this.#begunAtMs = this.#options.clock.uptimeMs();
    const promised = this.#promised.splice(0);
    const plans = this.#plan(promised, isLast);
    const batch = this.#batchOf([...plans.values()], isLast);
    const wasFailing = this.fault$.value !== undefined;
    let upkeepBytes = 0;
    for (const plan of plans.values()) upkeepBytes += plan.upkeepBytes;
    const durableBytes = sizeOf(batch.entries) + sizeOf(batch.snapshots) - upkeepBytes;
    const mends = isLast || this.#mending.leftMs === 0;
    const isGivenUp = () => this.#obstacle === "hung";

    this.#inFlight = this.#commit(batch, { durableBytes, mends, isGivenUp }).then((error) => {
      this.#inFlight = undefined;
      this.#charge(upkeepBytes, error, { isRiding: promised.length > 0 });
      const fault = error && this.#fail(error, plans);
      if (!fault) this.#succeed(batch, plans);
      if (!fault && mends) this.#planMending();
      for (const { settle } of promised) settle(fault);
      if (!fault) this.commits$.next();
      if (fault || wasFailing) this.fault$.next(fault);
      if (error instanceof JournalFound) this.found$.next();
      this.flush();
    });
  }

  #plan(promised: readonly Promised[], isLast: boolean): Map<Ledger, Plan> {
    const isThrifty =
      !isLast && this.#behind.size > 0 && this.#backlogWear("whole") > this.#budget.bytesLeft;
    const plans = new Map<Ledger, Plan>();
    for (const { changes } of promised) {
      for (const promise of changes)
        plans.set(promise.ledger, promise.ledger.plan({ promise, isThrifty, isLast }));
    }
    for (const ledger of this.#behind) {
      if (!plans.has(ledger))
        plans.set(ledger, ledger.plan({ promise: undefined, isThrifty, isLast }));
    }
    this.#behind.clear();
    return plans;
  }

  #batchOf(plans: readonly Plan[], isLast: boolean): Batch {
    const { store, clock } = this.#options;
    const entries = plans.flatMap((plan) => plan.entries).sort((a, b) => a.seq - b.seq);
    const force = isLast || this.#isTimeDue || entries.length === 0;
    this.#isTimeDue = false;
    const discards = plans.flatMap(({ snapshot, discardThrough: seq }) =>
      snapshot && seq !== undefined ? { actor: snapshot.actor, seq } : [],
    );
    const erasures = [...this.#erasures].map(([actor, seq]) => ({ actor, seq }));
    return {
      entries,
      snapshots: plans.flatMap(({ snapshot }) => snapshot ?? []),
      discards: [...discards, ...erasures],
      meta: {
        ...this.#options.timeline.takeMeta({ force }),
        ...(!store.meta(NAME_KEY) && { [NAME_KEY]: newName(clock) }),
        // The entries that go may be the latest, and their numbers must not be used again.
        ...(erasures.length > 0 && { [LAST_SEQ_KEY]: `${this.#options.nextSeq()}` }),
      },
    };
  }

  /** Resolves with the error, if there is one. */
  #commit(batch: Batch, hints: CommitHints): Promise<Error | undefined> {
    const { store, clock } = this.#options;
    const commit = async () =>
      store.commitAsync ? store.commitAsync(batch, hints) : store.commit(batch, hints);
    return new Promise((resolve) => {
      const cancelDeadline = clock.after(PATIENCE_MS, () => {
        this.#obstacle = "hung";
        resolve(new Overdue());
      });
      const end = (error?: Error) => {
        cancelDeadline();
        const wasGivenUp = this.#obstacle === "hung";
        this.#obstacle = error instanceof JournalFound ? "found" : undefined;
        if (!wasGivenUp) return resolve(error);
        if (this.#obstacle) this.found$.next();
        this.flush();
      };
      commit().then(
        () => end(),
        (error: unknown) => end(error instanceof Error ? error : new Error(messageOf(error))),
      );
    });
  }

  /** A promise pays for its own commit. Tries that fail run up no debt: their pauses bound them. */
  #charge(upkeepBytes: number, error: Error | undefined, { isRiding }: { isRiding: boolean }) {
    const expected = isRiding ? wearOfRows(upkeepBytes) : this.#wearOf(upkeepBytes);
    const measured = error instanceof CommitFailure ? error.facts.wearBytes : expected;
    const wear = error ? Math.min(expected, measured, this.#budget.bytesLeft) : expected;
    if (wear > 0) this.#budget.spend(wear);
  }

  /** An idle device makes a commit for it. */
  #planMending(): void {
    this.#cancelMending?.();
    if (!this.#options.store.copyFailure || this.#isClosed) return this.#mending.reset();
    this.#mending.lengthen();
    this.#cancelMending = this.#options.clock.after(this.#mending.leftMs, () => {
      this.noteTime();
      this.flush();
    });
  }

  #succeed({ entries, discards }: Batch, plans: Map<Ledger, Plan>): void {
    for (const { actor, seq } of discards)
      if (this.#erasures.get(actor) === seq) this.#erasures.delete(actor);
    for (const plan of plans.values()) plan.apply();
    this.counters.commits++;
    this.counters.entries += entries.length;
    this.#retry.reset();
    if (this.fault$.value) this.#options.log.info("the journal can be written again");
  }

  #fail(cause: Error, plans: Map<Ledger, Plan>): Fault {
    const { timeline, log, nextSeq } = this.#options;
    for (const [ledger, plan] of plans) {
      if (ledger.isErased) continue;
      plan.undo();
      if (cause instanceof Overdue)
        ledger.overrule({ seq: nextSeq(), now: timeline.now(), wall: timeline.wall() });
      this.#behind.add(ledger);
    }
    timeline.markUnsaved();
    this.counters.failedCommits++;

    const facts = cause instanceof CommitFailure ? cause.facts : undefined;
    if (facts?.wearBytes === 0) this.#retry.reset();
    this.#retry.lengthen();
    const message = `cannot write the journal: ${cause.message}`;
    const fault =
      cause instanceof Overdue || facts?.isInDoubt
        ? new Fault("ERROR_TIMEDOUT", `${message}, so the outcome is unknown`, { cause })
        : new Fault("ERROR_WRITE_ERROR", message, { cause });
    if (!this.fault$.value) log.error(fault.message);
    return fault;
  }
}

class Overdue extends Error {
  constructor() {
    super(`the disk has not answered in ${PATIENCE_MS / SECOND_MS} s`);
  }
}
