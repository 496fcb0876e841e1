// From an actor's state to its stored form.
import type { AnyActorRef, AnyMachineSnapshot, StateValue } from "xstate";
import { isSameData } from "../../machines/values/index.ts";
import {
  isFinished,
  isRunning,
  type ActorState,
  type Child,
  type Task,
} from "../kernel/actor-state.ts";
import { isMachine } from "../kernel/logic.ts";
import { memberOf, type Member } from "../kernel/refs.ts";
import type { Step } from "../kernel/step.ts";
import { writeRefsOf } from "./stored-refs.ts";
import {
  encodeState,
  type StoredBirth,
  type StoredChild,
  type StoredForm,
  type StoredMachine,
  type StoredState,
} from "./stored-state.ts";
import { requireStorable } from "./values.ts";

export const serialiseState = (form: StoredForm, state: ActorState): string =>
  encodeState(storeState(form, state), writeRefsOf(state), form.context !== undefined);

interface Former {
  readonly state: ActorState;
  readonly stored: StoredState;
}

/** What is as it was in `former` stays the very same object, by which a change is found. */
export function storeState(form: StoredForm, state: ActorState, former?: Former): StoredState {
  const { snapshot, timers, tasks, children } = state;
  const { status, output } = snapshot as { status: "done" | "stopped"; output: unknown };
  const stored: Writable<StoredState> = Object.assign(
    storeMachine(state, snapshot, former?.stored),
    { timers },
    former?.state.tasks === tasks && former.state.children === children
      ? former.stored.children
        ? { tasks: former.stored.tasks, children: former.stored.children }
        : { tasks: former.stored.tasks }
      : storeMembers(state, former?.stored),
  );
  if (form.context) stored.context = form.context.encode(snapshot.context);
  if (isFinished(state)) stored.end = { status, ...defined({ output }) };
  return stored;
}

/** Throws at a child that a restart could not find again, or whose end could not be stored. */
export function requireRevivable(before: ActorState, { state: after, messages }: Step): void {
  for (const [, { member }] of changedIn<Task>(before.tasks, after.tasks)) requireNamed(member);
  for (const [, { member }] of changedIn(before.children, after.children)) requireNamed(member);
  for (const { from } of messages) if (from && !isRunning(after, from)) requireStorableEnd(from);
}

/** Throws, with the path, at anything new in `after` that a snapshot could not hold. */
export function requireStorableState(
  form: StoredForm,
  before: ActorState | undefined,
  after: ActorState,
): void {
  const { tree } = after.root;
  const { context, output } = after.snapshot as { context: unknown; output: unknown };
  if (!form.context) requireStorable("context", context, undefined, tree);
  requireStorable("output", output, undefined, tree);
  for (const [key, { event }] of changedIn(before?.timers, after.timers))
    requireStorable(`the event of the timer ${key}: event`, event, undefined, tree);
  for (const [key, task] of changedIn<Task>(before?.tasks, after.tasks))
    requireStorable(`${key}: input`, task.input, before?.tasks[key]?.input, tree);
  for (const [key, child] of changedIn(before?.children, after.children)) {
    const known = before?.children[key];
    requireStorable(`${key}: context`, contextOf(child), known && contextOf(known), tree);
  }
}

/** What an ended child's ref goes on showing. */
function requireStorableEnd({ key, last, tree }: Member): void {
  const { output, error, context } = last as Record<string, unknown>;
  requireStorable(`${key}: snapshot`, { output, error, context }, undefined, tree);
}

function requireNamed({ birth: { name, id, parent } }: Member): void {
  if (name !== undefined) return;
  throw new Error(
    `the child "${id}" of ${parent?.birth.id} is spawned from logic that a restart could not find; ` +
      "list that logic in the machine's `actors`, by `setup` or `provide`",
  );
}

const contextOf = ({ snapshot }: Child) => (snapshot as { context?: unknown }).context;

type Table<T> = Readonly<Record<string, T>>;
type Writable<T> = { -readonly [Key in keyof T]: T[Key] };

const changedIn = <T>(before: Table<T> | undefined, after: Table<T>) =>
  before === after ? [] : Object.entries(after).filter(([key, each]) => before?.[key] !== each);

function storeMachine(
  state: ActorState,
  snapshot: AnyMachineSnapshot,
  former: Partial<StoredMachine> | undefined,
): StoredMachine {
  const remembered = snapshot.historyValue as Record<string, { id: string }[]>;
  const refs = defined(snapshot.children as Record<string, AnyActorRef>);
  const isImplied = Object.entries(refs).every(([id, ref]) => {
    const member = memberOf(ref);
    return member && id === ref.id && state.tasks[member.key]?.member === member;
  });
  const history = mapValues(remembered, (nodes) => nodes.map((node) => node.id));
  const stored: Writable<StoredMachine> = {
    value: isSameData(former?.value, snapshot.value) ? former!.value! : copyOf(snapshot.value),
    context: snapshot.context,
    history: isSameData(former?.history, history) ? former!.history! : history,
  };
  if (!isImplied) stored.refs = unlessSame(former?.refs, refs);
  return stored;
}

function storeMembers(state: ActorState, former: StoredState | undefined) {
  const tasks = mapValues(state.tasks, ({ member, input, context }, key) =>
    unlessSame(former?.tasks[key], { ...birthOf(member), ...defined({ input, context }) }),
  );
  const children = mapValues(state.children, (child, key) =>
    unlessSame(former?.children?.[key], storeChild(state, child, former?.children?.[key])),
  );
  return {
    tasks: unlessSame(former?.tasks, tasks),
    ...(Object.keys(children).length > 0 && { children: unlessSame(former?.children, children) }),
  };
}

function storeChild(state: ActorState, child: Child, former?: StoredChild): StoredChild {
  const { member, snapshot } = child;
  const logic = member.birth.logic!;
  return isMachine(logic)
    ? { ...birthOf(member), machine: logic.id, ...storeMachine(state, snapshot as never, former) }
    : { ...birthOf(member), context: contextOf(child) };
}

/** XState's own may be in a context too, and would then be stored as one object in two places. */
const copyOf = (value: StateValue): StateValue =>
  typeof value === "string" ? value : mapValues(value, (inner) => copyOf(inner!));

/** The former object, if it has the same keys and the very same values. */
function unlessSame<T extends object>(former: T | undefined, fresh: T): T {
  const [before, now] = [former ?? {}, fresh].map((each) => Object.entries(each).flat());
  const isSame =
    before!.length === now!.length && now!.every((it, at) => Object.is(it, before![at]));
  return former && isSame ? former : fresh;
}

function birthOf({ key, birth }: Member): StoredBirth {
  const { name = "", origin, id, parent, systemId, syncSnapshot } = birth;
  return {
    name,
    origin,
    ...(id !== key && { id }),
    ...(parent?.key && { parent: parent.key }),
    ...(systemId && { systemId }),
    ...(syncSnapshot && { syncSnapshot }),
  };
}

const defined = <T extends object>(record: T) =>
  Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;

export const mapValues = <T, U>(
  record: Readonly<Record<string, T>>,
  change: (value: T, key: string) => U,
): Record<string, U> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
