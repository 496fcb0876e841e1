// One durable actor's account with the journal. What is on disk, followed by the backlog, always
// leads to the state that the actor last published.
import type { AnyEventObject } from "xstate";
import { KIB } from "../../machines/values/index.ts";
import { messageOf } from "../fault.ts";
import type { ActorState } from "../kernel/actor-state.ts";
import { INIT, type Input, type Step } from "../kernel/step.ts";
import type { Logger } from "../logger.ts";
import type { EntryRecord, JournalReader, SnapshotMark, SnapshotRecord } from "../ports/index.ts";
import { Backlog, bytesOf, sizeOf } from "./backlog.ts";
import { ChangeTracker } from "./changes/index.ts";
import { watchOf, type Watch } from "./changes/watch.ts";
import { deedsOf } from "./deeds.ts";
import { gapEntry, isGap, toEntry } from "./entries.ts";
import { versionOf } from "./migrations.ts";
import { readHistory, recover } from "./replay.ts";
import { isSnapshotDue, oldestToKeep, type Retention } from "./retention.ts";
import { readRefsOf, writeRefsOf } from "./stored-refs.ts";
import type { StoredForm } from "./stored-state.ts";
import { requireRevivable, requireStorableState, serialiseState } from "./storing.ts";
import { pack, plainCopy, requireStorable, unpack } from "./values.ts";

/** A backlog is dropped beyond this, or beyond the size of the snapshot that would replace it. */
const MAX_BACKLOG_BYTES = 64 * KIB;
/** What a snapshot is taken to cost before one has been made. */
const TYPICAL_SNAPSHOT_BYTES = KIB;

/** Some of an actor's entries, and the state that they lead to. */
export interface Progress {
  readonly entries: readonly EntryRecord[];
  readonly state: ActorState;
}

/** What a commit has to write for one actor. Exactly one of its methods is to be called. */
export interface Plan {
  readonly entries: readonly EntryRecord[];
  readonly snapshot: SnapshotRecord | undefined;
  readonly discardThrough: number | undefined;
  /** The part that no promise has asked for. */
  readonly upkeepBytes: number;
  /** The commit has succeeded. */
  apply(): void;
  /** The commit has failed. Its upkeep goes back to the backlog. */
  undo(): void;
}

export interface PlanOptions {
  readonly promise: Progress | undefined;
  /** Writes a snapshot in place of the backlog, where that is smaller. */
  readonly isThrifty: boolean;
  /** Leaves nothing to be replayed. */
  readonly isLast: boolean;
}

export interface LedgerOptions {
  readonly reader: JournalReader;
  readonly retention: Retention;
  readonly log: Logger;
  /** The first instant of the device's present boot. */
  readonly bootedAt: number;
}

type Place = Pick<EntryRecord, "seq" | "now">;

/** Where a snapshot could be taken, and the size of the entries since the one before. */
interface Point {
  readonly state: ActorState | undefined;
  readonly place: Place | undefined;
  readonly tailBytes: number;
}

/** It outlives the actor's activations. */
export class Ledger {
  readonly address: string;
  readonly form: StoredForm;
  /** Its actor has been removed, so nothing more of it is to be written. */
  isErased = false;
  /** The disk has some of it, or may have once the commit in flight has ended. */
  mayBeStored: boolean;
  readonly #options: LedgerOptions;
  readonly #version: number;
  /** An actor with a codec has none: finding a change would take encoding its whole context. */
  readonly #changes: ChangeTracker | undefined;
  /** The state that it was recovered in, if the journal has not exactly that for a change to follow. */
  #unfounded: ActorState | undefined;
  /** Of its latest state. It has none once it has been seen to change a state in place. */
  #watch: Watch | undefined;
  #state: ActorState | undefined;
  /** The entry that led to that state. */
  #last: Place | undefined;
  #backlog = new Backlog();
  #marks: readonly SnapshotMark[];
  #snapshotBytes: number;
  #tailBytes: number;
  /** What is on disk is of an older version, or has holes, so the next commit replaces it. */
  #isStoredAmiss: boolean;
  /** Kept while commits fail, so that each try does not serialise a large state again. */
  #serialised: { readonly state: ActorState; readonly body: string | undefined } | undefined;

  /** Recovers the actor. Throws a `Fault`, and changes nothing, when this build cannot. */
  constructor(address: string, form: StoredForm, options: LedgerOptions) {
    this.address = address;
    this.form = form;
    this.#options = options;
    this.#version = versionOf(form);

    const history = readHistory(options.reader, address);
    const last = history.tail.at(-1) ?? history.snapshot;
    this.#last = last && { seq: last.seq, now: last.now };
    this.mayBeStored = last !== undefined;
    this.#marks = options.reader.marks(address);
    this.#snapshotBytes = history.snapshot ? bytesOf(history.snapshot) : 0;
    this.#tailBytes = sizeOf(history.tail);
    this.#isStoredAmiss = (last && last.version !== this.#version) || history.tail.some(isGap);
    this.#changes = form.context ? undefined : new ChangeTracker(form);
    const { state, past } = recover(address, form, history) ?? {};
    this.#state = state;
    this.#watch = watchOf(this.#changes && state);
    if (state && this.#changes) {
      const body = this.#isStoredAmiss ? undefined : past?.body;
      if (body === undefined || body !== this.#serialise(state)) this.#unfounded = state;
    }
  }

  /** The last published state. An actor that has never run has none. */
  get state(): ActorState | undefined {
    return this.#state;
  }

  get predatesBoot(): boolean {
    return this.#last !== undefined && this.#last.now < this.#options.bootedAt;
  }

  /** The size of the backlog as it is, and as a thrifty commit would write it. */
  get backlogBytes(): { readonly whole: number; readonly least: number } {
    const { dropped, bytes } = this.#backlog;
    const whole = dropped ? this.#summaryBytes : bytes;
    return { whole, least: Math.min(whole, this.#summaryBytes) };
  }

  /**
   * Gives an input as it is to be stored, and a copy of that for the machine. Throws when its event
   * holds something that cannot be stored.
   */
  prepare(input: Input, state: ActorState): { packed: Input; input: Input } {
    const { event: given } = input;
    const plain = plainCopy(given);
    if (plain) return { packed: input, input: { ...input, event: plain } };
    requireStorable(`${given.type}: event`, given, undefined, state.root.tree);
    const packed = { type: given.type, ...(pack(given, writeRefsOf(state)) as object) };
    const event = unpack(packed, readRefsOf(state)) as AnyEventObject;
    return { packed: { ...input, event: packed }, input: { ...input, event } };
  }

  /** The entry of a step that has changed the state. Throws at anything that cannot be stored. */
  record(packed: Input, before: ActorState, step: Step): EntryRecord {
    requireRevivable(before, step);
    if (!this.#changes) {
      requireStorableState(this.form, before, step.state);
      return toEntry(this.address, this.#version, packed);
    }
    const isWhole =
      this.#changesInPlace() || packed.event.type === INIT || before === this.#unfounded;
    if (this.#watch) this.#watch = watchOf(step.state);
    const change = this.#changes.between(isWhole ? undefined : before, step.state);
    const outcome = isWhole ? { whole: change } : { change };
    const deeds = deedsOf(packed.seq, before, step);
    return toEntry(this.address, this.#version, packed, Object.assign(outcome, deeds));
  }

  /** Takes upkeep that has been published, for a later commit. */
  note(upkeep: Progress): void {
    this.#advance(upkeep);
    this.#backlog.add(upkeep.entries);
    this.#keepBacklogBounded();
  }

  /** Nobody knows whether the last commit counts, so a snapshot at `place` is to overrule it. */
  overrule(place: Pick<EntryRecord, "seq" | "now" | "wall">): void {
    if (!this.#state) return;
    const last = { ...place, actor: this.address, version: this.#version };
    this.#backlog.drop({ last, count: 0 });
    this.#last = place;
    this.mayBeStored = true;
  }

  /** Hands the backlog, and any promise that follows it, over to a commit. */
  plan({ promise, isThrifty, isLast }: PlanOptions): Plan {
    const backlog = this.#backlog;
    const { mayBeStored } = this;
    [this.#backlog, this.mayBeStored] = [new Backlog(), true];
    if (isThrifty && backlog.bytes > this.#summaryBytes) backlog.drop();

    const { dropped } = backlog;
    const promised = promise?.entries ?? [];
    const upkeep = dropped ? [gapEntry(dropped.last, { dropped: dropped.count })] : backlog.entries;
    const entries = upkeep.length > 0 ? [...upkeep, ...promised] : promised;
    const [upkeepBytes, promisedBytes] = [sizeOf(upkeep), sizeOf(promised)];
    const tailBytes = this.#tailBytes + upkeepBytes + promisedBytes;

    const point = dropped
      ? { state: this.#state, place: dropped.last, tailBytes: tailBytes - promisedBytes }
      : { state: promise?.state ?? this.#state, place: entries.at(-1) ?? this.#last, tailBytes };
    const { retention } = this.#options;
    const isOwed = dropped !== undefined || isLast || this.#isStoredAmiss;
    const isDue = isOwed || isSnapshotDue(retention, point.tailBytes, this.#snapshotBytes);
    const snapshot = isDue ? this.#snapshotAt(point) : undefined;
    const marks = snapshot ? [...this.#marks, markOf(snapshot)] : this.#marks;
    const discardThrough = snapshot && oldestToKeep(retention, marks)?.seq;

    return {
      entries,
      snapshot,
      discardThrough,
      upkeepBytes: upkeepBytes + (snapshot && (dropped || !promise) ? bytesOf(snapshot) : 0),
      apply: () => {
        if (promise) this.#advance(promise);
        this.#tailBytes = tailBytes - (snapshot ? point.tailBytes : 0);
        if (!snapshot) return;
        this.#marks = marks.filter(({ seq }) => seq >= (discardThrough ?? 0));
        this.#snapshotBytes = bytesOf(snapshot);
        this.#isStoredAmiss = false;
        this.#serialised = undefined;
      },
      undo: () => {
        backlog.append(this.#backlog);
        [this.#backlog, this.mayBeStored] = [backlog, mayBeStored];
        this.#keepBacklogBounded();
      },
    };
  }

  #changesInPlace(): boolean {
    if (this.#watch?.isDisturbed) {
      this.#watch = undefined;
      this.#options.log.warn(
        `${this.address} changes its context in place, so each of its entries holds its whole state`,
      );
    }
    return !this.#watch;
  }

  get #summaryBytes(): number {
    return Math.max(this.#snapshotBytes, TYPICAL_SNAPSHOT_BYTES);
  }

  #advance({ entries, state }: Progress): void {
    this.#state = state;
    this.#unfounded = undefined;
    this.#last = entries.at(-1);
  }

  #keepBacklogBounded(): void {
    if (this.#backlog.bytes > Math.max(MAX_BACKLOG_BYTES, this.#snapshotBytes))
      this.#backlog.drop();
  }

  #snapshotAt({ state, place, tailBytes }: Point): SnapshotRecord | undefined {
    if (!state || !place || tailBytes === 0) return undefined;
    if (this.#serialised?.state !== state)
      this.#serialised = { state, body: this.#serialise(state) };
    const { body } = this.#serialised;
    if (body === undefined) return undefined;
    const { seq, now } = place;
    const weightBytes = tailBytes + bytesOf({ body });
    return { seq, weightBytes, actor: this.address, version: this.#version, now, body };
  }

  /** A context that cannot be serialised must not fail the commit that other actors share. */
  #serialise(state: ActorState): string | undefined {
    try {
      return serialiseState(this.form, state);
    } catch (error) {
      this.#options.log.error(`cannot take a snapshot of ${this.address}: ${messageOf(error)}`);
      return undefined;
    }
  }
}

const markOf = ({ seq, weightBytes }: SnapshotMark): SnapshotMark => ({ seq, weightBytes });
