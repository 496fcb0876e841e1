// Actors as people look at them, whether live or replayed.
import type { AnyMachineSnapshot, AnyStateMachine } from "xstate";
import { eventLabel, logicLabel } from "../../machines/charts/chart.ts";
import { describeState, type ActorState, type Child, type Task } from "../kernel/actor-state.ts";
import type { AnySnapshot, Member } from "../kernel/refs.ts";
import { summarise } from "./summarise.ts";

/** An actor, or one of its children. Its timers and tasks are its own, and not its children's. */
export interface ActorView {
  /** That of a child is its actor's, a slash and its key. */
  readonly address: string;
  /** Nothing for other logic, such as `fromTransition`. */
  readonly machine: AnyStateMachine | undefined;
  readonly state: string;
  /** The ids of the active states, parents included. */
  readonly active: readonly string[];
  /** The ids of the transitions that it last took. */
  readonly taken: readonly string[];
  readonly context: unknown;
  readonly timers: readonly { readonly label: string; readonly dueAt: number }[];
  readonly tasks: readonly string[];
  readonly children: readonly ActorView[];
}

/** Logic that is no machine has no states, and so goes by its status. */
export const stateOf = (snapshot: AnySnapshot) =>
  "value" in snapshot && snapshot.value !== undefined
    ? describeState(snapshot as AnyMachineSnapshot)
    : snapshot.status;

export const taskLabel = ({ name, member }: Task) => logicLabel(name, member.birth.id);

export function viewOf(
  address: string,
  actor: ActorState,
  takenBy: (member: Member) => readonly string[] = () => [],
): ActorView {
  const timersOf = grouped(actor.timers, ({ owner = "" }) => owner);
  const tasksOf = grouped(actor.tasks, parentKeyOf);
  const childrenOf = grouped(actor.children, parentKeyOf);

  function view({ member, snapshot }: Child): ActorView {
    const { key } = member;
    const { machine, _nodes: active = [], context } = snapshot as Partial<AnyMachineSnapshot>;
    return {
      address: key === "" ? address : `${address}/${key}`,
      machine,
      state: stateOf(snapshot),
      active: active.map(({ id }) => id),
      taken: takenBy(member),
      context: summarise(context),
      timers: timersOf(key).map(({ event, dueAt }) => ({ label: eventLabel(event.type), dueAt })),
      tasks: tasksOf(key).map(taskLabel),
      children: childrenOf(key).map(view),
    };
  }
  return view({ member: actor.root, snapshot: actor.snapshot });
}

const parentKeyOf = ({ member }: { member: Member }) => member.birth.parent!.key;

function grouped<T>(table: Readonly<Record<string, T>>, keyOf: (each: T) => string) {
  const groups = new Map<string, T[]>();
  for (const each of Object.values(table)) {
    const key = keyOf(each);
    if (!groups.get(key)?.push(each)) groups.set(key, [each]);
  }
  return (key: string) => groups.get(key) ?? [];
}
