// Events as people look at them: each with what it led to.
import type { AnyEventObject } from "xstate";
import { eventLabel } from "../../machines/charts/chart.ts";
import { deedsOf, type ChildOutcome, type Deeds } from "../journal/deeds.ts";
import type { Past } from "../journal/past.ts";
import { describeState } from "../kernel/actor-state.ts";
import type { Happening } from "./activity.ts";
import { isChronicle, isLifecycle } from "../kernel/addresses.ts";
import type { Input } from "../kernel/step.ts";
import { markOfChronicle, markOfGap, markOfLifecycle, type Mark } from "./marks.ts";
import { summarise } from "./summarise.ts";

export type { ChildOutcome };

export interface Outcome {
  readonly from: string;
  readonly to: string;
  /** The tasks that it started, and its other effects, at every depth. */
  readonly effects: readonly string[];
  readonly emitted: readonly string[];
  /** Those that it started, changed or ended. */
  readonly children: readonly ChildOutcome[];
}

export interface TimelineRow {
  readonly seq: number;
  readonly now: number;
  readonly wall: number;
  readonly actor: string;
  readonly event: string;
  readonly data: unknown;
  /** The entry that led to it, the method that was called, or a volatile actor's address. */
  readonly cause?: string | number | undefined;
  /** It is the world's news, which the task that `cause` started has only passed on. */
  readonly isOutside?: true | undefined;
  readonly mark?: Mark | undefined;
  /** It is the chronicle's, and only its mark is of interest. */
  readonly isAside?: true | undefined;
  /** Missing when this build cannot replay the entry. */
  readonly outcome?: Outcome | undefined;
}

/** What an event found, what it left, and what it did on the way. */
export interface Passage {
  readonly before: Past["outline"];
  readonly after: Past["outline"];
  readonly deeds: Deeds;
}

export const liveRowOf = ({ actor, input, before, step }: Happening) =>
  rowOf(actor.address, input, {
    before: before.snapshot,
    after: step.state.snapshot,
    deeds: deedsOf(input.seq, before, step),
  });

export function rowOf(
  actor: string,
  { seq, stamp: { now, wall }, cause, isOutside, event }: Input,
  passage?: Passage,
): TimelineRow {
  const { type, actorId: _, ...data } = event;
  return {
    seq,
    now,
    wall,
    actor,
    event: eventLabel(type),
    data: summarise(data),
    cause,
    isOutside,
    mark: markOf(actor, event, passage?.before),
    isAside: isChronicle(actor) || undefined,
    outcome: passage && outcomeOf(passage),
  };
}

function markOf(actor: string, event: AnyEventObject, before: Past["outline"] | undefined) {
  if (isChronicle(actor)) return markOfChronicle(event);
  const start = isLifecycle(actor) ? markOfLifecycle(event, before) : undefined;
  return start ?? markOfGap(event);
}

function outcomeOf({ before, after, deeds }: Passage): Outcome {
  const { effects = [], emitted = [], children = [] } = deeds;
  return { from: describeState(before), to: describeState(after), effects, emitted, children };
}
