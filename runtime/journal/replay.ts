// Rebuilds actors from the journal, with no I/O. Data of an older version goes through its migrations.
import { Fault, messageOf } from "../fault.ts";
import type { ActorState } from "../kernel/actor-state.ts";
import type { EntryRecord, JournalReader, SnapshotRecord } from "../ports/index.ts";
import { isGap, isInit, outcomeIn } from "./entries.ts";
import { Upgrade, versionOf } from "./migrations.ts";
import { Past } from "./past.ts";
import type { StoredForm } from "./stored-state.ts";

/** Stored data that this build cannot make sense of, however often it tries. */
export class Unrestorable extends Fault {}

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

/** In `meta`: a number that is beyond those of all entries which have been removed. */
export const LAST_SEQ_KEY = "lastSeq";

/** Where a journal ends. Damage can leave an actor with a snapshot and no entry. */
export function endOf(reader: JournalReader): { seq: number; now: number } {
  const snapshots = reader.actors().flatMap((actor) => {
    const mark = reader.marks(actor).at(-1);
    return (mark && reader.snapshot(actor, mark.seq)) ?? [];
  });
  const last = [...reader.entries({ newestFirst: true, limit: 1 }), ...snapshots];
  return {
    seq: Math.max(Number(reader.meta(LAST_SEQ_KEY) ?? 0), ...last.map(({ seq }) => seq)),
    now: Math.max(-1, ...last.map(({ now }) => now)),
  };
}

/**
 * What an actor starts from: nothing, if it has never run or damage has left it no beginning. Throws
 * a `Fault` when this build cannot make sense of the history.
 */
export const restore = (address: string, form: StoredForm, history: StoredHistory) =>
  recover(address, form, history)?.state;

/** `restore`, together with the `Past` that the state was made of. */
export function recover(address: string, form: StoredForm, history: StoredHistory) {
  const { snapshot, tail } = history;
  if (!snapshot && !tail.some(isBeginning)) return undefined;
  try {
    const past = pastOf(form, history);
    return { past, state: withTrueStatus(Upgrade.toCurrent(form, past.state)) };
  } catch (cause) {
    const versions = `stored as version ${(tail.at(-1) ?? snapshot)?.version}, and this build has ${versionOf(form)}`;
    const message = `cannot restore ${address}, ${versions}: ${messageOf(cause)}`;
    throw new Unrestorable("ERROR_OPENING_FAILED", message, { cause });
  }
}

/** Format 1 let a machine move on from its final state, so there only the state itself tells. */
function withTrueStatus(state: ActorState): ActorState {
  const { machine, value, context, status } = state.snapshot;
  if (status !== "done" || machine.resolveState({ value, context }).status === "done") return state;
  return { ...state, snapshot: { ...state.snapshot, status: "active", output: undefined } };
}

/** The state after some history. */
export const replay = (form: StoredForm, history: StoredHistory) => pastOf(form, history).state;

const isBeginning = (entry: EntryRecord) => isInit(entry) || outcomeIn(entry).whole !== undefined;

function pastOf(form: StoredForm, { snapshot, tail }: StoredHistory): Past {
  const entries = tail.slice(Math.max(tail.findLastIndex(isBeginning), 0));
  // Damage has taken some entries, so others may make no sense. All the rest still count.
  const hasHoles = entries.some(isGap);
  let past = Past.at(() => form, snapshot);
  for (const entry of entries) {
    try {
      ({ past } = past.after(entry));
    } catch (error) {
      if (!hasHoles || entry.version > versionOf(form)) throw error;
    }
  }
  return past;
}
