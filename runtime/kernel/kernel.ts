// The one path of an event. Each tick, every actor with mail drafts what it would do. Upkeep is
// published at once, and a promise when the journal has it. The kernel knows no service.
import { Subject, type Observable } from "rxjs";
import type { Fault } from "../fault.ts";
import type { Journal } from "../journal/journal.ts";
import type { Cancel, Ports } from "../ports/index.ts";
import { Actor, type ActorOptions, type Scheduler, type Turn, type Probe } from "./actor.ts";
import { callsignOf } from "./addresses.ts";
import { unattributed, type Attribution } from "./attribution.ts";
import type { DeviceClock } from "./device-clock.ts";
import { createFork, type Fork } from "./fibers.ts";
import type { Envelope } from "./mailbox.ts";
import type { Sender } from "./senders.ts";
import type { Input } from "./step.ts";

export class Kernel implements Scheduler {
  readonly clock: DeviceClock;
  readonly fork: Fork;
  readonly attribute: Attribution;
  readonly counters = { events: 0, overflows: 0 };
  depth = 0;
  sender: Sender | undefined;
  probe: Probe | undefined;
  readonly #ports: Ports;
  readonly #journal: Journal;
  readonly #actors = new Set<Actor>();
  readonly #awake = new Set<Actor>();
  readonly #ticks = new Subject<readonly Turn[]>();
  #cancelTick: Cancel | undefined;
  #currentCall: string | undefined;

  constructor(ports: Ports, journal: Journal, attribute = unattributed) {
    this.attribute = attribute;
    this.#ports = ports;
    this.#journal = journal;
    this.clock = journal.timeline;
    this.fork = createFork(ports.clock);
    journal.fault$.subscribe((fault) => {
      if (!fault) for (const actor of this.#actors) actor.resume();
    });
  }

  /** The turns that are published together. */
  get ticks$(): Observable<readonly Turn[]> {
    return this.#ticks;
  }

  get actors(): ReadonlySet<Actor> {
    return this.#actors;
  }

  get currentCall(): string | undefined {
    return this.#currentCall;
  }

  get diskFault(): Fault | undefined {
    return this.#journal.fault;
  }

  spawn(options: ActorOptions): Actor {
    const actor = new Actor(this, options);
    this.#actors.add(actor);
    return actor;
  }

  /** Journals `method` as the cause of the requests that `handler` makes before it returns. */
  onBehalfOf<T>(method: string, handler: () => T): T {
    this.#currentCall = method;
    try {
      return handler();
    } finally {
      this.#currentCall = undefined;
    }
  }

  stamp({ event, timer, task, to, cause: own, sender, newsOf }: Envelope): Input {
    const random = this.#ports.random.uint32();
    const stamp = { now: this.clock.now(), wall: this.clock.wall(), random };
    const seq = this.#journal.nextSeq();
    const taskKey = task?.key === event["actorId"] ? undefined : task?.key;
    const cause = newsOf ? (sender?.cause ?? own) : (own ?? sender?.cause);
    const isOutside = (newsOf && !sender) || undefined;
    return { seq, event, stamp, timer, task: taskKey, to: to?.key || undefined, cause, isOutside };
  }

  wake(actor: Actor): void {
    this.#awake.add(actor);
    this.#cancelTick ??= this.#ports.clock.defer(() =>
      this.attribute(undefined, () => this.#tick()),
    );
  }

  forget(actor: Actor): void {
    this.#actors.delete(actor);
    this.#awake.delete(actor);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#actors].map((actor) => actor.halt()));
    this.#cancelTick?.();
    this.#ticks.complete();
  }

  #tick(): void {
    this.#cancelTick = undefined;
    const awake = [...this.#awake];
    this.#awake.clear();
    const turns = awake.flatMap((actor) => this.attribute(actor.onStray, () => actor.draft()));
    this.probe?.onDraft(turns);
    const promises = turns.filter(({ isPromise }) => isPromise);
    const others = turns.filter(({ isPromise }) => !isPromise);

    const { writer } = this.#journal;
    for (const turn of others) if (turn.entries.length > 0) writer.note(toChange(turn));
    if (promises.length > 0) {
      void writer.promise(promises.map(toChange)).then((fault) => {
        if (fault) for (const turn of promises) turn.actor.rollBack(turn, fault);
        else this.#publish(promises);
      });
    }
    // First, so that on a healthy disk the file has the upkeep by the time that anyone can react.
    writer.flush();
    if (others.length > 0) this.#publish(others);
  }

  #publish(turns: readonly Turn[]): void {
    // All first, so that an effect of one actor reads the new state of another.
    for (const turn of turns) turn.actor.adopt(turn);
    for (const turn of turns) {
      this.counters.events += turn.deliveries.length;
      this.attribute(turn.actor.onStray, () => turn.actor.publish(turn));
      this.probe?.onPublished(turn);
    }
    // The supervisor reacts to a tick as a whole. Only within one service is it clear to what.
    if (turns.length > 1 && new Set(turns.map(({ actor }) => callsignOf(actor.address))).size > 1)
      this.sender = undefined;
    this.#ticks.next(turns);
    this.sender = undefined;
  }
}

// Only an actor with a ledger drafts entries.
const toChange = ({ actor, entries, state }: Turn) => ({ ledger: actor.ledger!, entries, state });
