import {
  createActor,
  fromTransition,
  type AnyActorScope,
  type AnyEventObject,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type AnyTransitionDefinition,
  type InspectionEvent,
} from "xstate";
import { inPlaceTransition } from "./in-place-transition.ts";

export interface Action {
  readonly type: string;
  readonly params: unknown;
}

export interface PureTransition {
  readonly snapshot: AnyMachineSnapshot;
  /** Collected in order, and not executed. */
  readonly actions: readonly Action[];
  readonly transitions: readonly AnyTransitionDefinition[];
}

export const INIT = "xstate.init";

let inertParent: AnyActorScope["self"] | undefined;

/**
 * XState's `transition()`, less the throwaway actor that it builds on each call, which costs four
 * times the transition itself. Actor scopes are semi-internal, so xstate is pinned and tests
 * compare the two.
 */
export function pureTransition(
  machine: AnyStateMachine,
  from: AnyMachineSnapshot | undefined,
  event: AnyEventObject,
): PureTransition {
  const self = (inertParent ??= createActor(fromTransition(() => null, null)));
  const isStart = !from || event.type === INIT;
  const inPlace = isStart ? undefined : inPlaceTransition(from, event, self);
  if (inPlace) return inPlace;

  const actions: Action[] = [];
  const transitions: AnyTransitionDefinition[] = [];
  const scope = {
    self,
    system: {
      _sendInspectionEvent(step: InspectionEvent) {
        if (step.type === "@xstate.microstep") transitions.push(...step._transitions);
      },
    },
    actionExecutor: (action: Action) => actions.push(action),
  } as unknown as AnyActorScope;

  const snapshot: AnyMachineSnapshot = isStart
    ? machine.getInitialSnapshot(scope)
    : machine.transition(from, event, scope);
  return { snapshot, actions, transitions };
}
