import type { AnyEventObject, AnyStateMachine, AnyTransitionDefinition } from "xstate";
import { later, type Stamp } from "../../machines/contract/index.ts";
import { messageOf } from "../fault.ts";
import type { ActorState } from "./actor-state.ts";
import { INIT, pureTransition, type Action } from "./pure-transition.ts";

const MAX_TIMERS_PER_ACTOR = 256;

/** An event with all that its transition depends on. The journal stores exactly this. */
export interface Input {
  readonly seq: number;
  readonly event: AnyEventObject;
  readonly stamp: Stamp;
  /** The timer that this event is the firing of. */
  readonly timer?: string | undefined;
  /** For people: the method that was called, or the entry that set the timer or task. */
  readonly cause?: string | number | undefined;
}

export interface Step {
  /** The very object that went in, when the event changed nothing. */
  readonly state: ActorState;
  /** Emits, logs, answers and effects, for after the commit. */
  readonly outputs: readonly Action[];
  readonly transitions: readonly AnyTransitionDefinition[];
}

/** What an actor looks like until its first event, `xstate.init`, is committed. */
export function blankState(machine: AnyStateMachine): ActorState {
  return {
    snapshot: pureTransition(machine, undefined, { type: INIT }).snapshot,
    timers: {},
    tasks: {},
  };
}

/** Applies one event. Live actors and replay both come through here, and it does no I/O. */
export function step(machine: AnyStateMachine, before: ActorState, input: Input): Step {
  const { event, stamp, seq: origin } = input;
  // On Node 20, a spread that adds a key takes several times as long.
  const stamped = Object.assign({}, event, { stamp });
  const { snapshot, actions, transitions } = pureTransition(machine, before.snapshot, stamped);
  if (snapshot.status === "error") {
    const { error } = snapshot as { error?: { message?: string } };
    throw new Error(`unhandled error at ${event.type}: ${error?.message ?? messageOf(error)}`);
  }

  let timers = without(before.timers, input.timer);
  let tasks = without(before.tasks, event["actorId"] as string | undefined);
  const outputs: Action[] = [];
  for (const action of actions) {
    switch (action.type) {
      case "xstate.raise": {
        const raised = action.params as { event: AnyEventObject; id?: string; delay?: number };
        if (raised.delay === undefined || raised.delay === Infinity) break;
        if (!Number.isFinite(raised.delay))
          throw new Error(`the delay of ${raised.event.type} is ${raised.delay}`);
        const dueAt = later(stamp.now, Math.ceil(raised.delay));
        const id = raised.id ?? `${raised.event.type}#${origin}.${Object.keys(timers).length}`;
        timers = { ...timers, [id]: { dueAt, event: raised.event, origin } };
        if (Object.keys(timers).length > MAX_TIMERS_PER_ACTOR) {
          throw new Error(`more than ${MAX_TIMERS_PER_ACTOR} timers are pending`);
        }
        break;
      }
      case "xstate.cancel":
        timers = without(timers, (action.params as { sendId: string }).sendId);
        break;
      case "xstate.spawnChild": {
        const invoked = action.params as { id: string; src: string; input: unknown };
        tasks = { ...tasks, [invoked.id]: { name: invoked.src, input: invoked.input, origin } };
        break;
      }
      case "xstate.stopChild":
        tasks = without(tasks, (action.params as { id: string } | undefined)?.id);
        break;
      default:
        outputs.push(action);
    }
  }

  const unchanged =
    snapshot === before.snapshot && timers === before.timers && tasks === before.tasks;
  return { state: unchanged ? before : { snapshot, timers, tasks }, outputs, transitions };
}

function without<T>(table: Readonly<Record<string, T>>, id: string | undefined) {
  if (id === undefined || !Object.hasOwn(table, id)) return table;
  const { [id]: _removed, ...rest } = table;
  return rest;
}
