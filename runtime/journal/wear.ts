import { HOUR_MS, SECOND_MS } from "../../machines/contract/index.ts";
import { KIB } from "../../machines/values/index.ts";
import type { Clock } from "../ports/index.ts";

/**
 * Each is well short of what is documented: 1 MB in a burst, and 10 MB in any day. A compaction is
 * paid for bit by bit, and falls on one burst all at once.
 */
const BURST_BYTES = 400_000;
const BYTES_PER_MS = 7_500_000 / (24 * HOUR_MS);

/** The emptier the bucket, the longer a commit waits for more to share it. */
const LINGERING = [
  { belowBytes: 0.15 * BURST_BYTES, ms: SECOND_MS },
  { belowBytes: 0.5 * BURST_BYTES, ms: 10 },
];

/** A byte goes to both logs, and pays for one more in the compaction of each. */
const TIMES_WRITTEN = 4;
/** However little it holds, a commit dirties a page of each log. `npm run bench` checks this. */
export const COMMIT_WEAR_BYTES = 8 * KIB;

export const wearOfRows = (bytes: number) => TIMES_WRITTEN * bytes;

/** A token bucket for the bytes that the runtime may write on its own account. */
export class WearBudget {
  readonly #clock: Clock;
  #bytes = BURST_BYTES;
  #spentAtMs: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#spentAtMs = clock.uptimeMs();
  }

  /** Below zero after a commit that cost more than was left. */
  get bytesLeft(): number {
    return Math.min(this.#bytes + this.#msSinceSpending * BYTES_PER_MS, BURST_BYTES);
  }

  /** How long a commit has to wait. One that is larger than a burst waits for a full bucket. */
  delayMs(wearBytes: number): number {
    const left = this.bytesLeft;
    const savingMs = (Math.min(wearBytes, BURST_BYTES) - left) / BYTES_PER_MS;
    const lingerMs = LINGERING.find(({ belowBytes }) => left < belowBytes)?.ms ?? 0;
    return Math.ceil(Math.max(savingMs, lingerMs - this.#msSinceSpending, 0));
  }

  spend(wearBytes: number): void {
    this.#bytes = Math.max(this.bytesLeft - wearBytes, -BURST_BYTES);
    this.#spentAtMs = this.#clock.uptimeMs();
  }

  get #msSinceSpending(): number {
    return this.#clock.uptimeMs() - this.#spentAtMs;
  }
}
