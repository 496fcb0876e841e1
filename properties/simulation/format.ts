// Times as a timeline spells them.
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../machines/contract/index.ts";

/** Such as `250 ms`, `40 s` or `1.5 h`. */
export function formatDuration(ms: number): string {
  const units = [
    ["d", 24 * HOUR_MS],
    ["h", HOUR_MS],
    ["min", MINUTE_MS],
    ["s", SECOND_MS],
  ] as const;
  const [unit, unitMs] = units.find(([, each]) => ms >= each) ?? ["ms", 1];
  return `${Number((ms / unitMs).toFixed(1))} ${unit}`;
}

/** Hours, minutes and seconds since the world began. */
export function formatClock(ms: number): string {
  const hours = `${Math.floor(ms / HOUR_MS)}`.padStart(2, "0");
  return hours + new Date(ms).toISOString().slice(13, -1);
}
