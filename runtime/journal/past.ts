// An actor at one point of its history. An entry that has its change is applied as data. Any other
// is run through the machine: one of formats 1 and 2, one of an actor with a `context` codec, and
// those after a hole that damage has left.
import type { AnyMachineSnapshot } from "xstate";
import type { ActorState } from "../kernel/actor-state.ts";
import { blankState, step } from "../kernel/step.ts";
import type { EntryRecord, SnapshotRecord } from "../ports/index.ts";
import { withChange } from "./changes/index.ts";
import { deedsOf, type Deeds } from "./deeds.ts";
import { fromEntry, isGap, isInit, outcomeIn } from "./entries.ts";
import { Upgrade } from "./migrations.ts";
import { decodeState, encodeState, type StoredForm, type StoredState } from "./stored-state.ts";
import { unboundRef } from "./values.ts";

/** It is asked only when a machine is needed, and may throw. */
export type FormSource = () => StoredForm;

/** The state as the journal has it, in the form that is at hand. */
type Data = { readonly version: number } & ({ body: string } | { stored: StoredState });

export class Past {
  readonly #formOf: FormSource;
  readonly #data: Data | undefined;
  readonly #makeState: () => ActorState;
  #state: ActorState | undefined;

  private constructor(formOf: FormSource, source: Data | (() => ActorState)) {
    this.#formOf = formOf;
    this.#data = typeof source === "function" ? undefined : source;
    this.#makeState =
      typeof source === "function"
        ? source
        : () => new Upgrade(formOf(), source.version).revive(this.body!);
  }

  /** Without a snapshot, the actor before its first event. */
  static at(formOf: FormSource, snapshot: SnapshotRecord | undefined): Past {
    if (!snapshot) return new Past(formOf, () => blankState(formOf().machine));
    return new Past(formOf, { version: snapshot.version, body: snapshot.body });
  }

  /** Under today's machine, or under an earlier one that a migration keeps. */
  get state(): ActorState {
    return (this.#state ??= this.#makeState());
  }

  /** What a snapshot would have held here, unless a machine had to be run to get here. */
  get body(): string | undefined {
    const data = this.#data;
    return data && ("body" in data ? data.body : encodeState(data.stored));
  }

  /** Needs no machine, where `body` does not. */
  get outline(): Pick<AnyMachineSnapshot, "value" | "context"> {
    return this.#data ? storedIn(this.#data) : this.state.snapshot;
  }

  /** Throws when the entry makes no sense here. */
  after(entry: EntryRecord): { readonly past: Past; readonly deeds: () => Deeds } {
    if (isGap(entry)) return { past: new Past(this.#formOf, () => this.state), deeds: () => ({}) };
    const { version } = entry;
    const { whole, change, deeds } = outcomeIn(entry);
    const base = change && this.#data?.version === version ? storedIn(this.#data) : undefined;
    if (!whole && !base) return this.#replay(entry);
    const stored = withChange(base, whole ?? change!);
    return { past: new Past(this.#formOf, { version, stored }), deeds };
  }

  #replay(entry: EntryRecord) {
    const upgrade = new Upgrade(this.#formOf(), entry.version);
    const before = isInit(entry) ? blankState(upgrade.form.machine) : upgrade.adopt(this.state);
    const input = upgrade.input(fromEntry(entry, upgrade.refsOf(before)));
    const { timer, event } = input;
    const taken = timer === undefined || before.timers[timer] ? step(before, input) : undefined;
    // Only events that changed something are journalled.
    if (!taken || taken.state === before)
      throw new Error(`the machine no longer takes entry ${entry.seq}, "${event.type}"`);
    const { state } = taken;
    const past = Past.#of(this.#formOf, state);
    return { past, deeds: () => deedsOf(entry.seq, before, taken) };
  }

  /** Apart, so that the new one does not hold those before it. */
  static #of(formOf: FormSource, state: ActorState): Past {
    return new Past(formOf, () => state);
  }
}

const storedIn = (data: Data): StoredState =>
  "stored" in data
    ? data.stored
    : Object.assign(data, { stored: decodeState(data.body, unboundRef) }).stored;
