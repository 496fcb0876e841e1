import * as Schema from "effect/Schema";
import { instant, wallTime } from "../../machines/contract/index.ts";
import { INIT, type Input } from "../kernel/step.ts";
import type { EntryRecord } from "../ports/index.ts";
import type { StateChange } from "./changes/index.ts";
import { Deeds } from "./deeds.ts";
import { showRefs } from "./stored-refs.ts";
import { StoredEvent } from "./stored-state.ts";
import { unpack, type RefReader } from "./values.ts";

const decodeBody = Schema.decodeUnknownSync(
  Schema.Struct({
    event: StoredEvent,
    random: Schema.Int,
    timer: Schema.optionalKey(Schema.String),
    task: Schema.optionalKey(Schema.String),
    to: Schema.optionalKey(Schema.String),
    cause: Schema.optionalKey(Schema.Union([Schema.String, Schema.Int])),
    isOutside: Schema.optionalKey(Schema.Literal(true)),
  }),
);

/** What an entry led to. It has `whole` in place of `change` where no stored state comes before it. */
export interface Outcome extends Deeds {
  readonly change?: StateChange;
  readonly whole?: StateChange;
}

/** The input's event must have been packed. */
export function toEntry(actor: string, version: number, input: Input, outcome?: Outcome) {
  const { seq, event, stamp, timer, task, to, cause, isOutside } = input;
  const fields = { event, random: stamp.random, timer, task, to, cause, isOutside };
  const body = JSON.stringify(Object.assign(fields, outcome));
  return { seq, actor, version, now: stamp.now, wall: stamp.wall, body } satisfies EntryRecord;
}

const decodeDeeds = Schema.decodeUnknownSync(Deeds);

export function outcomeIn({ body }: EntryRecord) {
  const outcome = JSON.parse(body) as Outcome;
  return { whole: outcome.whole, change: outcome.change, deeds: () => decodeDeeds(outcome) };
}

export function fromEntry(
  { seq, now, wall, body }: EntryRecord,
  readRef: RefReader = showRefs,
): Input {
  const { event, random, ...address } = decodeBody(JSON.parse(body));
  const stamp = { now: instant(now), wall: wallTime(wall), random };
  return { seq, event: unpack(event, readRef) as Input["event"], stamp, ...address };
}

/** The event of an entry that stands for others which the journal does not have. */
const GAP = "journal.gap";

export type Gap =
  /** A snapshot with the same sequence number has what they led to. `all` are all that were before it. */
  { readonly dropped: number | "all" } | { readonly damaged: true };

export function gapEntry(at: Omit<EntryRecord, "body">, gap: Gap): EntryRecord {
  const { seq, actor, version, now, wall } = at;
  const body = JSON.stringify({ event: { type: GAP, ...gap }, random: 0 });
  return { seq, actor, version, now, wall, body };
}

const bodyStartsWith = (text: string) => (entry: EntryRecord) => entry.body.startsWith(text);

export const isInit = bodyStartsWith(`{"event":{"type":"${INIT}"`);
export const isGap = bodyStartsWith(`{"event":{"type":"${GAP}"`);
export const isSummarisedGap = bodyStartsWith(`{"event":{"type":"${GAP}","dropped"`);
