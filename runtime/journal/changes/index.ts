// An entry records the change that it made to the stored state, field by field as a snapshot has
// them. So restoring an actor runs none of its machine's code, and no later build can rewrite it.
import { isRunning, membersOf, type ActorState } from "../../kernel/actor-state.ts";
import { writeRefsOf } from "../stored-refs.ts";
import { FIELDS, type StoredForm, type StoredState } from "../stored-state.ts";
import { requireStorableState, storeState } from "../storing.ts";
import { applyChange, isGone } from "./applying.ts";
import { findChange, Unstorable, type Occasion } from "./finding.ts";
import { Places } from "./places.ts";
import type { Change } from "./shapes.ts";

export type StateChange = Partial<Record<keyof StoredState, Change>>;

/** Finds the changes of one actor. */
export class ChangeTracker {
  readonly #form: StoredForm;
  readonly #known = new Map<keyof StoredState, WeakSet<object>>();
  #latest: { readonly state: ActorState; readonly stored: StoredState } | undefined;

  constructor(form: StoredForm) {
    this.#form = form;
  }

  /** Without `before`, the whole state. Throws, with the path, at anything that cannot be stored. */
  between(before: ActorState | undefined, after: ActorState): StateChange {
    const former = before && { state: before, stored: this.#storedOf(before) };
    const stored = storeState(this.#form, after, former);
    const occasion = occasionOf(before ?? after, after);
    const change: StateChange = {};
    try {
      for (const field of FIELDS) {
        const hadIt = former !== undefined && field in former.stored;
        const old = hadIt ? former.stored[field] : ABSENT;
        const found =
          field in stored
            ? findChange(old, stored[field], this.#knownIn(field, old, occasion), occasion)
            : hadIt
              ? ["gone"]
              : undefined;
        if (found !== undefined) change[field] = found;
      }
    } catch (error) {
      if (error instanceof Unstorable) requireStorableState(this.#form, undefined, after);
      throw error;
    }
    this.#latest = { state: after, stored };
    return change;
  }

  #storedOf(state: ActorState): StoredState {
    return this.#latest?.state === state ? this.#latest.stored : storeState(this.#form, state);
  }

  #knownIn(field: keyof StoredState, old: unknown, { writeOldRef }: Occasion): WeakSet<object> {
    let known = this.#known.get(field);
    if (!known) this.#known.set(field, (known = new WeakSet(new Places(old, writeOldRef).all())));
    return known;
  }
}

/** Differs from any value of a field, `undefined` too. */
const ABSENT = Symbol("absent");

function occasionOf(before: ActorState, after: ActorState): Occasion {
  const hasSameMembers = before.tasks === after.tasks && before.children === after.children;
  const ended = hasSameMembers ? [] : membersOf(before).filter((each) => !isRunning(after, each));
  return {
    tree: after.root.tree,
    writeOldRef: writeRefsOf(before),
    writeRef: writeRefsOf(after),
    ended: ended.map(({ ref }) => ref),
  };
}

/** The refs in both states are unbound. */
export function withChange(stored: StoredState | undefined, change: StateChange): StoredState {
  const next: Record<string, unknown> = { ...stored };
  for (const field of FIELDS) {
    const part = change[field];
    if (part === undefined) continue;
    if (isGone(part)) delete next[field];
    else next[field] = applyChange(stored?.[field], part);
  }
  return next as unknown as StoredState;
}
