import { MINUTE_MS, type Instant } from "../../machines/contract/index.ts";

/** OTP's restart intensity, with a delay that doubles for each restart inside the window. */
export const RESTART_POLICY = { limit: 5, windowMs: MINUTE_MS, firstDelayMs: 100 };

export interface Verdict {
  /** When the restarts that are still inside the window were granted. */
  readonly restarts: readonly Instant[];
  /** Missing when the limit is reached. */
  readonly delayMs?: number;
}

export function judgeFailure(earlier: readonly Instant[], now: Instant): Verdict {
  const { limit, windowMs, firstDelayMs } = RESTART_POLICY;
  const recent = earlier.filter((restart) => now - restart < windowMs);
  if (recent.length >= limit) return { restarts: recent };
  return { restarts: [...recent, now], delayMs: firstDelayMs * 2 ** recent.length };
}
