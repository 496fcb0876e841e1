import type { AnyEventObject, AnyStateMachine } from "xstate";
import { Fault, messageOf } from "../fault.ts";
import type { Ledger } from "../journal/ledger.ts";
import type { Logger } from "../logger.ts";
import type { EntryRecord } from "../ports/index.ts";
import type { ActorState } from "./actor-state.ts";
import { Callers } from "./callers.ts";
import type { Kernel } from "./kernel.ts";
import { Mailbox, MAILBOX_LIMIT, type Letter } from "./mailbox.ts";
import { release, taskNamed, type Effects } from "./outputs.ts";
import { INIT } from "./pure-transition.ts";
import { blankState, step, type Input, type Step } from "./step.ts";
import { Tasks } from "./tasks.ts";
import { Timers } from "./timers.ts";

export interface ActorOptions {
  /** `callsign/name`, or `callsign/name/key` for one of a family. */
  readonly address: string;
  readonly machine: AnyStateMachine;
  /** Where a durable actor keeps its events. A volatile actor has none. */
  readonly ledger: Ledger | undefined;
  readonly log: Logger;
  effects(): Effects;
  onEmit(event: AnyEventObject): void;
  /** A transition or an effect threw. The actor's committed state is unharmed. */
  onCrash(error: unknown): void;
}

export interface Delivery {
  readonly letter: Letter;
  readonly input: Input;
  readonly before: ActorState;
  readonly step: Step;
}

/** What an actor did in one tick. Nothing of it is visible until it is published. */
export interface Turn {
  readonly actor: Actor;
  readonly state: ActorState;
  /** All that left the mailbox, stale letters too: a rollback can make them current again. */
  readonly letters: readonly Letter[];
  readonly deliveries: readonly Delivery[];
  readonly entries: readonly EntryRecord[];
}

/** A running machine: its committed state, its mailbox, and the timers and tasks of that state. */
export class Actor {
  readonly address: string;
  readonly machine: AnyStateMachine;
  readonly ledger: Ledger | undefined;
  readonly #options: ActorOptions;
  readonly #kernel: Kernel;
  readonly #mailbox = new Mailbox();
  readonly #callers = new Callers();
  readonly #timers: Timers;
  readonly #tasks: Tasks;
  #state: ActorState;
  #lastTransitions: Step["transitions"] = [];
  #halted = false;

  constructor(kernel: Kernel, options: ActorOptions) {
    this.#kernel = kernel;
    this.#options = options;
    this.address = options.address;
    this.machine = options.machine;
    this.ledger = options.ledger;
    this.#state = options.ledger?.state ?? blankState(options.machine);
    this.#timers = new Timers(kernel.clock, (letter) => this.#post(letter));
    this.#tasks = new Tasks(
      {
        fork: kernel.fork,
        implementation: (name) => taskNamed(options.effects(), name),
        submit: (letter) => this.#submit(letter),
        post: (letter) => this.#post(letter),
        crash: (error) => options.onCrash(error),
      },
      this.#state.tasks,
    );
  }

  get state(): ActorState {
    return this.#state;
  }

  get lastTransitions(): Step["transitions"] {
    return this.#lastTransitions;
  }

  /** Delivers `service.start`. Timers and tasks from an earlier run resume once it is committed. */
  start(settings: unknown): Promise<void> {
    if (!this.ledger?.state) this.#post({ event: { type: INIT }, insist: true });
    const rebooted = this.ledger?.predatesBoot ?? false;
    return this.#call({ event: { type: "service.start", settings, rebooted }, insist: true });
  }

  /** Makes a request, and resolves when its outcome is committed. */
  ask(event: AnyEventObject): Promise<void> {
    return this.#call({ event, insist: false, isRequest: true, cause: this.#kernel.currentCall });
  }

  /** Like `ask`, for an event that the machine may ignore but that cannot be put off. */
  tell(event: AnyEventObject, { insist }: { insist: boolean }): Promise<void> {
    return this.#call({ event, insist });
  }

  send(event: AnyEventObject): void {
    this.#submit({ event, insist: true });
  }

  offer(event: AnyEventObject): void {
    this.#submit({ event, insist: false });
  }

  /** Runs the mailbox through the machine, leaving the committed state as it is. */
  draft(): Turn {
    const letters: Letter[] = [];
    const deliveries: Delivery[] = [];
    const entries: EntryRecord[] = [];
    const state = this.#mailbox.drain(this.#state, (letter, before) => {
      letters.push(letter);
      if (letter.isCurrent && !letter.isCurrent(before)) return before;
      try {
        const stamped = this.#kernel.stamp(letter);
        const { input, entry } = this.ledger?.prepare(stamped) ?? { input: stamped };
        const taken = step(this.machine, before, input);
        if (entry && taken.state !== before) entries.push(entry);
        deliveries.push({ letter, input, before, step: taken });
        return taken.state;
      } catch (error) {
        letter.caller?.reject(
          new Fault("ERROR_GENERAL", `the service failed: ${messageOf(error)}`),
        );
        this.#options.onCrash(error);
        return before;
      }
    });
    return { actor: this, state, letters, deliveries, entries };
  }

  adopt({ state, deliveries }: Turn): void {
    this.#state = state;
    const latest = deliveries.findLast(({ step: taken }) => taken.transitions.length > 0);
    if (latest) this.#lastTransitions = latest.step.transitions;
  }

  /** Lets out the effects, notifications and answers of a committed turn. */
  publish({ deliveries }: Turn): void {
    for (const { letter, step: taken } of deliveries) {
      for (const output of taken.outputs) release(output, this.#options);
      this.#callers.answer(letter, taken);
    }
    if (this.#halted) return;
    this.#timers.follow(this.#state.timers);
    this.#tasks.follow(this.#state.tasks);
  }

  /** Forgets a turn that could not be committed. Returns whether letters remain to be retried. */
  rollBack({ letters }: Turn, fault: Fault): boolean {
    for (const letter of [...letters, ...this.#mailbox.takeAll()]) {
      if (letter.insist) this.#mailbox.add(letter);
      else letter.caller?.reject(fault);
    }
    this.#callers.abandon(fault, (letter) => letter.insist);
    return this.#mailbox.size > 0;
  }

  /** Stops for good, and resolves when every task has released what it held. */
  async halt(): Promise<void> {
    this.#halted = true;
    this.#kernel.forget(this);
    for (const letter of this.#mailbox.takeAll()) letter.caller?.reject(stopped());
    this.#callers.abandon(stopped());
    this.#timers.follow({});
    await this.#tasks.halt();
  }

  #call(letter: Letter): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#submit({ caller: { resolve, reject }, ...letter }),
    );
  }

  #submit(letter: Letter): void {
    if (this.#mailbox.size + this.#callers.size < MAILBOX_LIMIT) return this.#post(letter);
    this.#kernel.counters.overflows++;
    const fault = new Fault(
      "ERROR_UNAVAILABLE",
      `${this.address} has ${MAILBOX_LIMIT} events waiting`,
    );
    if (letter.caller) letter.caller.reject(fault);
    // An actor that missed a fact is out of step with the world; a restart reconciles it.
    else if (letter.insist) this.#options.onCrash(fault);
  }

  #post(letter: Letter): void {
    if (this.#halted) return letter.caller?.reject(stopped());
    this.#mailbox.add(letter);
    this.#kernel.wake(this);
  }
}

const stopped = () => new Fault("ERROR_UNAVAILABLE", "the service stopped");
