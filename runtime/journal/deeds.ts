// What a step did besides changing the state. Entries keep it for people, since only the code that
// ran could tell it again.
import * as Schema from "effect/Schema";
import type { AnyEventObject } from "xstate";
import { transitionId } from "../../machines/charts/chart.ts";
import { memberChanges } from "../inspection/member-changes.ts";
import { stateOf, taskLabel } from "../inspection/views.ts";
import type { ActorState } from "../kernel/actor-state.ts";
import { isTask } from "../kernel/logic.ts";
import { isAnswer } from "../kernel/outputs.ts";
import type { Step } from "../kernel/step.ts";

const Names = Schema.Array(Schema.String);

const ChildOutcome = Schema.Struct({
  key: Schema.String,
  /** Missing if the entry started it. */
  from: Schema.optional(Schema.String),
  to: Schema.String,
  /** Set if the entry ended it. */
  end: Schema.optional(Schema.Literals(["done", "error", "stopped"])),
});
export type ChildOutcome = typeof ChildOutcome.Type;

/** An empty list is left out. */
export const Deeds = Schema.Struct({
  /** The ids of the transitions that were taken, by the key of the member that took them. */
  took: Schema.optional(Schema.Record(Schema.String, Names)),
  /** The tasks that it started, and its other effects, at every depth. */
  effects: Schema.optional(Names),
  emitted: Schema.optional(Names),
  /** Those that it started, changed or ended. */
  children: Schema.optional(Schema.Array(ChildOutcome)),
});
export type Deeds = typeof Deeds.Type;

export function deedsOf(seq: number, before: ActorState, step: Step): Deeds {
  const { state, outputs, transitions, takers } = step;
  const took = new Map<string, string[]>();
  for (const [at, { key }] of takers.entries())
    took.set(key, [...(took.get(key) ?? []), transitionId(transitions[at]!)]);
  const effects = Object.values(state.tasks)
    .filter(({ origin }) => origin === seq)
    .map(taskLabel);
  const emitted: string[] = [];
  for (const output of outputs) {
    const { type, params } = output;
    if (type === "xstate.emit") emitted.push((params as { event: AnyEventObject }).event.type);
    else if (!type.startsWith("xstate.") && !isAnswer(output)) effects.push(type);
  }
  return {
    took: Object.fromEntries(took),
    effects: unlessEmpty(effects),
    emitted: unlessEmpty(emitted),
    children: unlessEmpty(childOutcomes(seq, before, step)),
  };
}

function childOutcomes(seq: number, before: ActorState, { state, messages }: Step): ChildOutcome[] {
  if (before.children === state.children && messages.length === 0) return [];
  return memberChanges(before, state, { seq, messages })
    .filter(({ member: { birth } }) => birth.logic && !isTask(birth.logic))
    .map(({ member, before: was, after }) => ({
      key: member.key,
      from: was && stateOf(was),
      to: stateOf(after),
      end: after.status === "active" ? undefined : after.status,
    }));
}

const unlessEmpty = <T>(list: T[]) => (list.length > 0 ? list : undefined);
