// A running machine: its published state, its mailbox, and the timers and tasks of that state.
// It takes its events in order, so while a promise of its own is on the way to the disk it takes none.
import type { AnyEventObject, AnyStateMachine } from "xstate";
import { extended } from "../../machines/values/data.ts";
import { asProblem, Fault, messageOf } from "../fault.ts";
import type { Ledger } from "../journal/ledger.ts";
import type { EntryRecord } from "../ports/index.ts";
import {
  isBusy,
  isFinished,
  isRunning,
  membersOf,
  snapshotIn,
  type ActorState,
} from "./actor-state.ts";
import { Callers } from "./callers.ts";
import { withStamp } from "./determinism.ts";
import type { DeviceClock } from "./device-clock.ts";
import { MAX_TRANSITIONS_PER_STEP, type Output } from "./draft.ts";
import type { Fork } from "./fibers.ts";
import { fallbackOf, isUpkeep, type Kinds } from "./kinds.ts";
import { Mailbox, MAILBOX_LIMIT, MAILBOX_RESERVE, type Envelope } from "./mailbox.ts";
import { release, type Outlets } from "./outputs.ts";
import type { Member } from "./refs.ts";
import { senderOf, type Sender } from "./senders.ts";
import {
  blankState,
  INIT,
  standStill,
  step,
  transitionsBy,
  type Input,
  type Step,
} from "./step.ts";
import type { AnyTask } from "./task-implementations.ts";
import { Tasks } from "./tasks.ts";
import { Timers } from "./timers.ts";

const OWN_LIMIT = MAILBOX_LIMIT + MAILBOX_RESERVE;

export interface ActorOptions extends Outlets {
  /** `callsign/name`, or `callsign/name/key` for one of a family. */
  readonly address: string;
  readonly machine: AnyStateMachine;
  /** Where a durable actor keeps its events. A volatile actor has none. */
  readonly ledger: Ledger | undefined;
  readonly kinds: Kinds;
  /** The machine's `input`, should this be its first run. */
  readonly input?: unknown;
  /** Called once its machine has reached a top-level final state, or has been stopped. */
  readonly onFinish?: () => void;
  /** Takes the errors that escape from what its machine, effects and tasks have set going. */
  readonly onStray?: (error: unknown) => void;
}

/** What an actor needs of the kernel. */
export interface Scheduler {
  readonly clock: DeviceClock;
  readonly fork: Fork;
  readonly counters: { overflows: number };
  readonly currentCall: string | undefined;
  /** The `depth` of an envelope that is sent now. It is 0 unless a step's effects are running. */
  depth: number;
  /** Whose step is being published. */
  sender: Sender | undefined;
  readonly probe: Probe | undefined;
  /** Why the disk takes no promises, if that is known. */
  readonly diskFault: Fault | undefined;
  stamp(envelope: Envelope): Input;
  wake(actor: Actor): void;
  forget(actor: Actor): void;
}

export interface Delivery {
  readonly envelope: Envelope;
  readonly input: Input;
  readonly before: ActorState;
  readonly step: Step;
  readonly isPromise: boolean;
}

/** Events that an actor has taken in a row. Nothing of them is visible until it is published. */
export interface Turn {
  readonly actor: Actor;
  /** It begins with a promise, and so is published only once it is on disk. */
  readonly isPromise: boolean;
  state: ActorState;
  /** All that left the mailbox, stale envelopes too: a rollback can make them current again. */
  readonly envelopes: Envelope[];
  readonly deliveries: Delivery[];
  readonly entries: EntryRecord[];
}

/** How a simulator sees inside a tick, and ends the runtime between two of its effects. */
export interface Probe {
  onDraft(turns: readonly Turn[]): void;
  /** Asked before each output, and without one before the turn's timers and tasks start. */
  isAliveAt(turn: Turn, delivery: Delivery, output?: Output): boolean;
  onPublished(turn: Turn): void;
}

export class Actor {
  readonly address: string;
  readonly machine: AnyStateMachine;
  readonly ledger: Ledger | undefined;
  readonly onStray: ActorOptions["onStray"];
  readonly #options: ActorOptions;
  readonly #scheduler: Scheduler;
  readonly #mailbox = new Mailbox();
  readonly #callers = new Callers();
  readonly #timers: Timers;
  readonly #tasks: Tasks;
  readonly #lastMoves = new WeakMap<Member, Pick<Step, "transitions" | "takers">>();
  #state: ActorState;
  /** While a promise is on its way to the disk: its size, and who waits for its outcome. */
  #held: { readonly envelopes: number; readonly waiters: (() => void)[] } | undefined;
  #halted = false;

  constructor(scheduler: Scheduler, options: ActorOptions) {
    this.#scheduler = scheduler;
    this.#options = options;
    this.address = options.address;
    this.machine = options.machine;
    this.ledger = options.ledger;
    this.onStray = options.onStray;
    this.#state = options.ledger?.state ?? blankState(options.machine, options.input);
    this.#state.root.tree.published = {
      snapshotOf: (member) => snapshotIn(this.#state, member),
      registered: () => membersOf(this.#state).filter(({ birth }) => birth.systemId),
      send: (to, event) =>
        this.#submit({ event, to, mustArrive: true, isCurrent: (state) => isRunning(state, to) }),
    };
    this.#timers = new Timers(scheduler.clock, (envelope) => this.#post(envelope));
    this.#tasks = new Tasks(
      {
        fork: scheduler.fork,
        implementation: (name) => options.effects()[name] as AnyTask | undefined,
        submit: (envelope) => this.#submit(envelope),
        post: (envelope) => this.#post(envelope),
        crash: (error) => options.onCrash(error),
      },
      this.#state.tasks,
    );
  }

  get state(): ActorState {
    return this.#state;
  }

  /** Those of the latest step in which that member took any. */
  lastTransitionsOf(member: Member): Step["transitions"] {
    const moves = this.#lastMoves.get(member);
    return moves ? transitionsBy(member, moves) : [];
  }

  /** Delivers `service.start`. Timers and tasks from an earlier run resume once it is published. */
  start(settings: unknown): Promise<void> {
    const { input } = this.#options;
    const init = input === undefined ? { type: INIT } : { type: INIT, input };
    if (!this.ledger?.state) this.#post({ event: init, mustArrive: true });
    const rebooted = this.ledger?.predatesBoot ?? false;
    const event = { type: "service.start", ...(settings !== undefined && { settings }), rebooted };
    return this.#call({ event, mustArrive: true });
  }

  /** Makes a request, and resolves when its outcome is published. */
  ask(event: AnyEventObject): Promise<void> {
    const cause = this.#scheduler.currentCall;
    return this.#call({ event, mustArrive: false, isRequest: true, cause });
  }

  /** Like `ask`, for an event that the machine may ignore but that cannot be put off. */
  tell(event: AnyEventObject): Promise<void> {
    return this.#call({ event, mustArrive: false }, OWN_LIMIT);
  }

  /** From a call's handler it is that caller's load, so a full mailbox throws its `Fault` at them. */
  send(event: AnyEventObject): void {
    if (this.#scheduler.currentCall !== undefined && this.#waiting >= MAILBOX_LIMIT)
      throw this.#overflow(MAILBOX_LIMIT);
    this.#submit({ event, mustArrive: true, cause: this.#scheduler.currentCall });
  }

  offer(event: AnyEventObject): void {
    this.#submit({ event, mustArrive: false });
  }

  /**
   * Runs the mailbox through the machine, leaving the published state as it is. That makes a turn of
   * what may be published at once, and a turn from the first promise on, where there are such.
   */
  draft(): Turn[] {
    if (this.#held) return [];
    let turn = this.#newTurn(this.#state, false);
    const turns = [turn];
    this.#mailbox.drain((envelope) => {
      const before = turn.state;
      if (envelope.isCurrent && !envelope.isCurrent(before)) {
        turn.envelopes.push(envelope);
        return true;
      }
      const { delivery, entry } = this.#deliver(envelope, before) ?? {};
      if (!delivery) return true;
      if (mustWait(delivery)) return false;
      if (entry && delivery.isPromise && !turn.isPromise)
        turns.push((turn = this.#newTurn(before, true)));
      turn.envelopes.push(envelope);
      turn.deliveries.push(delivery);
      if (entry) turn.entries.push(entry);
      turn.state = delivery.step.state;
      return true;
    });
    if (turn.isPromise) this.#held = { envelopes: turn.envelopes.length, waiters: [] };
    return turns.filter(({ envelopes }) => envelopes.length > 0);
  }

  adopt({ state, deliveries }: Turn): void {
    this.#state = state;
    for (const {
      step: { transitions, takers },
    } of deliveries)
      for (const member of takers) this.#lastMoves.set(member, { transitions, takers });
  }

  /** Lets out the effects, notifications and answers of a turn that has been adopted. */
  publish(turn: Turn): void {
    const { envelopes, deliveries, isPromise } = turn;
    const scheduler = this.#scheduler;
    for (const delivery of deliveries) {
      const { envelope, input, step: taken } = delivery;
      scheduler.sender = senderOf(this, input, envelope.sender);
      scheduler.depth = (envelope.depth ?? 0) + 1;
      for (const output of taken.outputs) {
        if (scheduler.probe?.isAliveAt(turn, delivery, output) === false) return;
        withStamp(input.stamp, () => release(output, this.#options, this.#tasks));
      }
      scheduler.depth = 0;
      this.#callers.answer(envelope, taken, delivery.isPromise ? input.seq : undefined);
    }
    const last = deliveries.at(-1);
    if (last && scheduler.probe?.isAliveAt(turn, last) === false) return;
    for (const { onTaken } of envelopes) onTaken?.();
    if (this.#halted || deliveries.length === 0) return;
    const waitedMs = isPromise ? this.#scheduler.clock.now() - deliveries[0]!.input.stamp.now : 0;
    this.#timers.follow(this.#state.timers, waitedMs);
    this.#tasks.follow(this.#state.tasks);
    this.#state.root.tree.changes$.next();
    if (isPromise) this.#carryOn();
    else if (this.#held) return;
    if (isFinished(this.#state)) this.#options.onFinish?.();
  }

  /** Forgets a turn that the disk has refused. Its upkeep is taken again, without the promises. */
  rollBack({ envelopes }: Turn, fault: Fault): void {
    const refused = new Set(envelopes);
    for (const envelope of [...envelopes, ...this.#mailbox.takeAll()]) {
      const { type } = envelope.event;
      if (!this.#isPromise(envelope)) this.#mailbox.add(envelope);
      else if (fallbackOf(this.#options.kinds, type) ?? isUpkeep(this.#options.kinds, type))
        this.#mailbox.add(refused.has(envelope) ? this.#asUpkeep(envelope, fault) : envelope);
      else if (envelope.mustArrive) this.#mailbox.stall(envelope);
      else envelope.caller?.reject(fault);
    }
    // Their outcome may be among what now waits for the disk.
    if (this.#mailbox.hasStalled) this.#callers.abandon(fault, (envelope) => envelope.mustArrive);
    this.#carryOn();
  }

  /** Tries again the promises that the disk has refused. */
  resume(): void {
    if (!this.#mailbox.hasStalled) return;
    this.#mailbox.resume();
    this.#scheduler.wake(this);
  }

  /** Stops for good, and resolves when every task has released what it held. */
  async halt(): Promise<void> {
    // A promise that reaches the disk has happened, so its callers and the next actor must know.
    while (this.#held) await new Promise<void>((resolve) => this.#held?.waiters.push(resolve));
    this.#halted = true;
    this.#scheduler.forget(this);
    for (const envelope of this.#mailbox.takeAll()) turnAway(envelope);
    this.#callers.abandon(stopped());
    this.#timers.follow({});
    await this.#tasks.halt();
  }

  #newTurn(state: ActorState, isPromise: boolean): Turn {
    return { actor: this, isPromise, state, envelopes: [], deliveries: [], entries: [] };
  }

  /** Nothing when the machine throws. */
  #deliver(sent: Envelope, before: ActorState) {
    const { diskFault } = this.#scheduler;
    const isHopeless =
      diskFault && fallbackOf(this.#options.kinds, sent.event.type) && this.#isPromise(sent);
    const envelope = isHopeless ? this.#asUpkeep(sent, diskFault) : sent;
    let prepared: { packed: Input; input: Input } | undefined;
    try {
      const stamped = this.#scheduler.stamp(envelope);
      prepared = this.ledger?.prepare(stamped, before) ?? { packed: stamped, input: stamped };
      const { packed, input } = prepared;
      const taken = isFor(before, input.event) ? step(before, input) : standStill(before);
      const entry = taken.state === before ? undefined : this.ledger?.record(packed, before, taken);
      const isPromise = this.#isPromise(envelope);
      const delivery: Delivery = { envelope, input, before, step: taken, isPromise };
      return { delivery, entry };
    } catch (error) {
      // A request that cannot be stored is only its caller's mistake.
      const isBadRequest = !prepared && envelope.isRequest;
      const cause = isBadRequest ? messageOf(error) : `the service failed: ${messageOf(error)}`;
      envelope.caller?.reject(new Fault("ERROR_GENERAL", cause));
      if (!isBadRequest) this.#options.onCrash(error);
      return undefined;
    }
  }

  #isPromise(envelope: Envelope): boolean {
    if (!this.ledger || envelope.isFallback) return false;
    return (
      !isUpkeep(this.#options.kinds, envelope.event.type) || this.#callers.awaitPromised(envelope)
    );
  }

  #asUpkeep(envelope: Envelope, fault: Fault): Envelope {
    const type = fallbackOf(this.#options.kinds, envelope.event.type);
    const event = type ? { ...envelope.event, type, error: asProblem(fault) } : envelope.event;
    return { ...envelope, event, isFallback: true };
  }

  #carryOn(): void {
    const waiters = this.#held?.waiters ?? [];
    this.#held = undefined;
    for (const resolve of waiters) resolve();
    if (this.#mailbox.hasNews) this.#scheduler.wake(this);
  }

  get #waiting(): number {
    return this.#mailbox.size + this.#callers.size + (this.#held?.envelopes ?? 0);
  }

  #overflow(limit: number): Fault {
    this.#scheduler.counters.overflows++;
    return new Fault("ERROR_UNAVAILABLE", `${this.address} has ${limit} events waiting`);
  }

  #call(envelope: Envelope, limit?: number): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#submit({ caller: { resolve, reject }, ...envelope }, limit),
    );
  }

  #submit(envelope: Envelope, limit = envelope.mustArrive ? OWN_LIMIT : MAILBOX_LIMIT): void {
    const { depth, sender } = this.#scheduler;
    if (depth > MAX_TRANSITIONS_PER_STEP) return this.#cutOff(envelope);
    if (this.#waiting < limit)
      return this.#post(sender ? extended(envelope, { depth, sender }) : envelope);
    const fault = this.#overflow(limit);
    if (envelope.caller) envelope.caller.reject(fault);
    // An actor that missed a fact is out of step with the world; a restart reconciles it.
    else if (envelope.mustArrive) this.#options.onCrash(fault);
  }

  /** A cycle through effects lets others have their turns, but takes a core and wears the disk. */
  #cutOff({ event, caller }: Envelope): void {
    const cycle = `going round ${this.machine.id} on ${event.type}`;
    const message = `one event led to more than ${MAX_TRANSITIONS_PER_STEP} transitions, ${cycle}`;
    caller?.reject(new Fault("ERROR_GENERAL", message));
    this.#options.onCrash(new Error(message));
  }

  #post(envelope: Envelope): void {
    if (this.#halted) return turnAway(envelope);
    // Promises keep their order. Upkeep goes past those that wait for the disk to come back.
    if (this.#mailbox.hasStalled && this.#isPromise(envelope)) this.#mailbox.resume();
    this.#mailbox.add(envelope);
    if (!this.#held) this.#scheduler.wake(this);
  }
}

/** A finished machine takes nothing more. One that never names the service's events is spared them. */
function isFor(state: ActorState, { type, settings }: AnyEventObject): boolean {
  if (isFinished(state)) return type === "xstate.stop";
  if ((type !== "service.start" && type !== "service.stop") || settings !== undefined) return true;
  return state.snapshot.machine.events.some((each) => each.startsWith("service."));
}

/** A request that a busy actor does not take. Asking the machine beforehand would run its guards twice. */
const mustWait = ({ envelope, before, step: { transitions } }: Delivery) =>
  envelope.isRequest &&
  isBusy(before) &&
  !transitions.some(({ target, actions }) => target !== undefined || actions.length > 0);

const stopped = () => new Fault("ERROR_UNAVAILABLE", "the service stopped");

function turnAway({ caller, onTaken }: Envelope): void {
  caller?.reject(stopped());
  onTaken?.();
}
