import type { Clock } from "../ports/index.ts";

export interface BackoffPolicy {
  readonly firstMs: number;
  readonly growth: number;
  readonly longestMs: number;
}

/** A pause that grows with each failure. */
export class Backoff {
  readonly #clock: Clock;
  readonly #policy: BackoffPolicy;
  #pauseMs = 0;
  #endsAtMs = 0;

  constructor(clock: Clock, policy: BackoffPolicy) {
    this.#clock = clock;
    this.#policy = policy;
  }

  get leftMs(): number {
    return this.#pauseMs && Math.max(Math.ceil(this.#endsAtMs - this.#clock.uptimeMs()), 0);
  }

  lengthen(): void {
    const { firstMs, growth, longestMs } = this.#policy;
    this.#pauseMs = Math.min(this.#pauseMs * growth || firstMs, longestMs);
    this.#endsAtMs = this.#clock.uptimeMs() + this.#pauseMs;
  }

  reset(): void {
    this.#pauseMs = 0;
  }
}
