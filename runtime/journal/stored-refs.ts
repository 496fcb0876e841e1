// Refs in the journal. One to a running member is its key. One to a member that has ended carries
// what it ended with.
import { matchesState, type StateValue } from "xstate";
import { isRunning, memberAt, type ActorState } from "../kernel/actor-state.ts";
import { Member, Tree, type AnySnapshot } from "../kernel/refs.ts";
import type { RefReader, RefWriter } from "./values.ts";

interface EndedRef {
  /** The same in each ref to one member of an actor. Members can share an id and an origin. */
  readonly serial: number;
  readonly id: string;
  readonly origin: number;
  readonly endedAt: number;
  readonly last: AnySnapshot & { readonly value?: StateValue; readonly context?: unknown };
}

type StoredRef = { readonly key: string } | EndedRef;

/** The key that a migration has given a member. */
export type Rekey = (key: string) => string;

export function writeRefsOf(state: ActorState): RefWriter {
  return (member): StoredRef => {
    if (isRunning(state, member)) return { key: member.key };
    member.serial ??= member.tree.serials++;
    const { id, origin } = member.birth;
    const { status, output, error, value, context } = member.last as EndedRef["last"];
    const last = { status, output, error, value, context } as EndedRef["last"];
    return { serial: member.serial, id, origin, endedAt: member.endedAt, last };
  };
}

/** For the events that are to be applied to `state`. */
export const readRefsOf =
  (state: ActorState, rekey?: Rekey): RefReader =>
  (stored: StoredRef) => {
    const { tree } = state.root;
    if (!("key" in stored)) return endedMember(tree, stored).ref;
    return (memberAt(state, rekey?.(stored.key) ?? stored.key) ?? new Member(tree)).ref;
  };

/** Leaves refs as they are stored, for people. */
export const showRefs: RefReader = (stored: StoredRef) => ({
  ref: "key" in stored ? stored.key : stored.id,
});

/** The members of a state that is being read. Its refs are there before what they stand for. */
export class Roster {
  readonly tree = new Tree();
  readonly #rekey: Rekey | undefined;
  readonly #running = new Map<string, Member>();
  readonly #ended = new Map<number, Member>();

  constructor(rekey?: Rekey) {
    this.#rekey = rekey;
  }

  at(key: string): Member {
    let member = this.#running.get(key);
    if (!member) this.#running.set(key, (member = Object.assign(new Member(this.tree), { key })));
    return member;
  }

  readonly readRef: RefReader = (stored: StoredRef) => {
    if ("key" in stored) return this.at(this.#rekey?.(stored.key) ?? stored.key).ref;
    const { serial } = stored;
    if (!this.#ended.has(serial))
      this.#ended.set(serial, Object.assign(endedMember(this.tree, stored), { serial }));
    this.tree.serials = Math.max(this.tree.serials, serial + 1);
    return this.#ended.get(serial)!.ref;
  };
}

function endedMember(tree: Tree, { id, origin, endedAt, last }: EndedRef): Member {
  const member = new Member(tree).bind({
    id,
    origin,
    parent: undefined,
    logic: undefined,
    name: undefined,
  });
  const matches = (value: StateValue) => matchesState(value, last.value ?? {});
  return Object.assign(member, { endedAt, last: { ...last, matches } });
}
