// Events wait here in their order of arrival. Only two things change that order: a request waits while
// its actor is busy, and a promise that the disk has refused waits for the disk.
import type { AnyEventObject } from "xstate";
import type { Fault } from "../fault.ts";
import type { ActorState } from "./actor-state.ts";
import type { Member } from "./refs.ts";
import type { Sender } from "./senders.ts";

/** With this many events waiting, calls and packets are turned away. */
export const MAILBOX_LIMIT = 4096;
/** The further room that only a service's own events may take, so that no caller can crash it. */
export const MAILBOX_RESERVE = 4096;

export interface Caller {
  resolve(): void;
  reject(fault: Fault): void;
}

export interface Envelope {
  readonly event: AnyEventObject;
  readonly cause?: string | number | undefined;
  readonly timer?: string;
  /** The task whose result or progress it is. */
  readonly task?: Member;
  /** Who in the tree it is for, if not the root. */
  readonly to?: Member | undefined;
  /**
   * A request may be turned down: it waits while the actor is busy, and is refused when no
   * transition takes it. Other envelopes report facts, and are delivered regardless.
   */
  readonly isRequest?: boolean;
  /** Keeps a promise that the disk refuses, until the disk is back. Others are given up. */
  readonly mustArrive: boolean;
  /** The disk has refused it as a promise, and it goes on as upkeep. */
  readonly isFallback?: boolean;
  /** Whether the timer or task that sent the envelope still belongs to the actor's state. */
  readonly isCurrent?: ((state: ActorState) => boolean) | undefined;
  /** How many events in a row led to it, each sent at once by an effect of the one before. */
  readonly depth?: number;
  /** Set if an effect, or a task as it started, has sent it. */
  readonly sender?: Sender | undefined;
  /** The task that has sent it of its own accord. */
  readonly newsOf?: Member;
  readonly caller?: Caller;
  /** Called once it has taken effect, or never will. */
  readonly onTaken?: () => void;
}

/** An actor's pending envelopes, with OTP's `postpone` for requests that find it busy. */
export class Mailbox {
  #arrived: Envelope[] = [];
  #postponed: Envelope[] = [];
  #stalled: Envelope[] = [];

  get size(): number {
    return this.#arrived.length + this.#postponed.length + this.#stalled.length;
  }

  /** Whether anything has come since the last `drain`. */
  get hasNews(): boolean {
    return this.#arrived.length > 0;
  }

  get hasStalled(): boolean {
    return this.#stalled.length > 0;
  }

  add(envelope: Envelope): void {
    this.#arrived.push(envelope);
  }

  /** Sets an envelope aside until `resume`. */
  stall(envelope: Envelope): void {
    this.#stalled.push(envelope);
  }

  /** Puts what was set aside first in line. */
  resume(): void {
    if (this.hasStalled) this.#arrived = [...this.#stalled.splice(0), ...this.#arrived];
  }

  /** Hands over each envelope. A request for which `deliver` says false waits, and those behind it. */
  drain(deliver: (envelope: Envelope) => boolean): void {
    const arrived = this.#arrived;
    this.#arrived = [];
    for (const envelope of arrived) {
      if (envelope.isRequest) this.#postponed.push(envelope);
      else deliver(envelope);
      for (let next; (next = this.#postponed[0]) && deliver(next);) this.#postponed.shift();
    }
  }

  /** Empties the mailbox. */
  takeAll(): Envelope[] {
    return [...this.#stalled.splice(0), ...this.#postponed.splice(0), ...this.#arrived.splice(0)];
  }
}
