// An actor's state as the journal has it, and as a migration sees it.
import * as Schema from "effect/Schema";
import type { AnyActorRef, AnyEventObject, AnyStateMachine, StateValue } from "xstate";
import type { Timer } from "../kernel/actor-state.ts";
import { pack, unpack, type RefReader, type RefWriter } from "./values.ts";

/** What is stored of each machine in an actor's tree. */
export interface StoredMachine {
  readonly value: StateValue;
  /** As an earlier version of the machine left it, which no type describes any more. */
  readonly context: any;
  /** For each history state, the ids of the states that it remembers. */
  readonly history: Readonly<Record<string, readonly string[]>>;
  /** Its children by their ids, with the latest that have ended. Those that run may be left out. */
  readonly refs?: Readonly<Record<string, AnyActorRef>>;
}

/** How a child or task came to be. Its key is its parent's key, a slash and its id. */
export interface StoredBirth {
  /** The name of its logic, in its parent's machine. */
  readonly name: string;
  /** The entry that started it. */
  readonly origin: number;
  /** Its key, when left out. */
  readonly id?: string;
  /** The key of its parent, unless that is the root. */
  readonly parent?: string;
  readonly systemId?: string;
  readonly syncSnapshot?: boolean;
}

export interface StoredTask extends StoredBirth {
  readonly input?: unknown;
  /** The latest value or progress that it has reported. */
  readonly context?: unknown;
}

/** Logic that is no machine, such as `fromTransition`, has only a context. */
export interface StoredChild extends StoredBirth, Partial<StoredMachine> {
  /** The id of its machine. */
  readonly machine?: string;
}

/** The body of a snapshot, and what a migration rewrites. */
export interface StoredState extends StoredMachine {
  readonly timers: Readonly<Record<string, Timer>>;
  readonly tasks: Readonly<Record<string, StoredTask>>;
  /** By their keys, each after its parent. */
  readonly children?: Readonly<Record<string, StoredChild>>;
  /** Only once the machine has finished, or has been removed. */
  readonly end?: { readonly status: "done" | "stopped"; readonly output?: unknown };
}

/**
 * Converts a context that holds what the journal cannot, such as a `HashMap`, to JSON. Such an actor
 * is restored by replaying its latest events, so any change to its machine needs a new `version`.
 */
export interface ContextCodec<Context> {
  encode(context: Context): unknown;
  /** Throws when the stored data does not fit. */
  decode(stored: unknown): Context;
}

/** Turns the data of one version into that of the next. Every part defaults to no change. */
export interface Migration {
  /**
   * States with new names, such as `{ "busy.resting": "napping" }`. Their timers, tasks, children and
   * history follow. For a state of a child machine, begin with `#` and that machine's id.
   */
  readonly rename?: Readonly<Record<string, string>>;
  /** It runs after `rename`. */
  readonly state?: (stored: StoredState) => StoredState;
  /**
   * For the events that are replayed after a kill: those of an actor with a `context` codec, and
   * those in a journal of format 1 or 2.
   */
  readonly event?: (event: AnyEventObject) => AnyEventObject;
  /** The machine as it was, to replay those events instead, where the new one is too different. */
  readonly machine?: () => AnyStateMachine;
}

/** How one kind of actor is stored. */
export interface StoredForm<Machine extends AnyStateMachine = AnyStateMachine, Context = any> {
  readonly machine: Machine;
  /** 1 by default. Raise it when stored states or events would no longer mean the same. */
  readonly version?: number;
  /** By the version that each starts from. */
  readonly migrations?: Readonly<Record<number, Migration>>;
  readonly context?: ContextCodec<Context>;
}

export const StoredEvent = Schema.StructWithRest(Schema.Struct({ type: Schema.String }), [
  Schema.Record(Schema.String, Schema.Unknown),
]);

const withOthers = <Fields extends Schema.Struct.Fields>(fields: Fields) =>
  Schema.StructWithRest(Schema.Struct(fields), [Schema.Record(Schema.String, Schema.Unknown)]);
const Members = Schema.Record(
  Schema.String,
  withOthers({ name: Schema.String, origin: Schema.Int }),
);

const validate = Schema.decodeUnknownSync(
  Schema.Struct({
    value: Schema.Union([Schema.String, Schema.Record(Schema.String, Schema.Unknown)]),
    history: Schema.Record(Schema.String, Schema.Array(Schema.String)),
    timers: Schema.Record(
      Schema.String,
      Schema.Struct({ dueAt: Schema.Finite, event: StoredEvent, origin: Schema.Int }),
    ),
    tasks: Members,
    children: Schema.optionalKey(Members),
  }),
);

/** In the order of a snapshot's body. */
export const FIELDS: readonly (keyof StoredState)[] = [
  "value",
  "context",
  "history",
  "refs",
  "timers",
  "tasks",
  "children",
  "end",
];

/** Each field is packed by itself, so that one odd value leaves the others readable. */
export function encodeState(stored: StoredState, writeRef?: RefWriter, hasCodec = false): string {
  const packed = FIELDS.filter((field) => field in stored).map((field) => [
    field,
    hasCodec && field === "context" ? stored.context : pack(stored[field], writeRef),
  ]);
  return JSON.stringify(Object.fromEntries(packed));
}

export function decodeState(body: string, readRef: RefReader): StoredState {
  const fields = Object.entries(JSON.parse(body) as object);
  const stored = Object.fromEntries(fields.map(([key, value]) => [key, unpack(value, readRef)]));
  validate(stored);
  return stored as unknown as StoredState;
}
