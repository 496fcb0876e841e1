import type { ActorState } from "../kernel/actor-state.ts";
import { blankState, step, type Step } from "../kernel/step.ts";
import type { EntryRecord, JournalReader, SnapshotRecord } from "../ports/index.ts";
import { fromEntry } from "./entries.ts";
import { parseStoredState, reviveState, type Migration, type StoredForm } from "./stored-state.ts";

/** What it takes to rebuild an actor: a snapshot, unless it never had one, and the entries since. */
export interface StoredHistory {
  readonly snapshot: SnapshotRecord | undefined;
  readonly tail: readonly EntryRecord[];
}

/** The actor's history up to entry `through`, or all of it. */
export function readHistory(reader: JournalReader, actor: string, through?: number): StoredHistory {
  const mark = reader.marks(actor).findLast(({ seq }) => seq <= (through ?? Infinity));
  return {
    snapshot: mark && reader.snapshot(actor, mark.seq),
    tail: reader.entries({ actor, after: mark?.seq, through }),
  };
}

/** Rebuilds a state with no I/O. Throws when this build cannot make sense of the history. */
export function replay(form: StoredForm, { snapshot, tail }: StoredHistory): ActorState {
  const start = snapshot ? revive(form, snapshot) : blankState(form.machine);
  return tail.reduce((state, entry) => replayEntry(form, state, entry).state, start);
}

export function replayEntry(form: StoredForm, state: ActorState, entry: EntryRecord): Step {
  const input = fromEntry(entry);
  const event = migrationsFrom(form, entry.version).reduce(
    (older, migration) => migration.event?.(older) ?? older,
    input.event,
  );
  // A timer's id is its event's type, so a migration that renames one renames both.
  const timer = input.timer === input.event.type ? event.type : input.timer;
  if (timer !== undefined && !state.timers[timer]) throw diverged(entry, event.type);

  const taken = step(form.machine, state, { ...input, event, timer });
  // Only events that changed something are journalled.
  if (taken.state === state) throw diverged(entry, event.type);
  return taken;
}

const diverged = ({ seq }: EntryRecord, type: string) =>
  new Error(`the machine no longer takes entry ${seq}, "${type}"`);

function revive(form: StoredForm, { version, body }: SnapshotRecord): ActorState {
  const stored = migrationsFrom(form, version).reduce(
    (older, migration) => migration.state?.(older) ?? older,
    parseStoredState(body),
  );
  return reviveState(form, stored);
}

function migrationsFrom({ version: current = 1, migrations }: StoredForm, stored: number) {
  if (stored > current) throw new Error("a newer build wrote it");
  return Array.from({ length: current - stored }, (_, index): Migration => {
    const migration = migrations?.[stored + index];
    if (!migration) throw new Error(`there is no migration from version ${stored + index}`);
    return migration;
  });
}
