// What happened to the device as a whole, as the timeline marks it. The page uses this too.
import type { AnyEventObject, AnyMachineSnapshot } from "xstate";

export interface Mark {
  readonly kind: "boot" | "kill" | "powerCut" | "clock" | "disk" | "gap" | "subsystem";
  readonly text: string;
}

type Outline = Pick<AnyMachineSnapshot, "value" | "context">;

/** A slewed clock drifts by less between two entries, even over a day. */
const CLOCK_STEP = { leastMs: 1000, driftPerMs: 0.0005 };

/** The Controller starts first and stops last, so its start tells how the run before it ended. */
function markOfStart({ rebooted }: AnyEventObject, before: Outline): Mark {
  if (!before.context.classname) return { kind: "boot", text: "first start" };
  if (before.value === "deactivated")
    return {
      kind: "boot",
      text: rebooted ? "reboot, after a clean stop" : "restart, after a clean stop",
    };
  return rebooted
    ? { kind: "powerCut", text: "power cut: the device rebooted, and the runtime had not stopped" }
    : { kind: "kill", text: "kill: the runtime started again, and had not stopped" };
}

export function markOfLifecycle(
  event: AnyEventObject,
  before: Outline | undefined,
): Mark | undefined {
  const isStart = event.type === "service.start" && event["settings"]?.classname === "Controller";
  return isStart && before ? markOfStart(event, before) : undefined;
}

export function markOfGap({ type, dropped }: AnyEventObject): Mark | undefined {
  if (type !== "journal.gap") return undefined;
  if (dropped === undefined) return { kind: "gap", text: "entries lost to damage" };
  const entries =
    dropped === "all" ? "older entries" : `${dropped} ${dropped === 1 ? "entry" : "entries"}`;
  return { kind: "gap", text: `a snapshot in place of ${entries}` };
}

export function markOfChronicle({
  type,
  cause,
  lost,
  subsystems,
}: AnyEventObject): Mark | undefined {
  if (type === "disk.failed") return { kind: "disk", text: cause };
  if (type === "disk.recovered") return { kind: "disk", text: "the journal can be written again" };
  if (type === "disk.damaged")
    return {
      kind: "disk",
      text: `the journal was damaged (${cause}); lost: ${lost.join(", ") || "nothing"}`,
    };
  if (type !== "subsystems.changed") return undefined;
  const all = Object.entries<boolean>(subsystems);
  // The first entry lists them all, and only those that are down say anything.
  const telling = all.length > 6 ? all.filter(([, isUp]) => !isUp) : all;
  const text = telling.map(([name, isUp]) => `${name} is ${isUp ? "up" : "down"}`).join(", ");
  return text ? { kind: "subsystem", text } : undefined;
}

interface Clocks {
  readonly now: number;
  readonly wall: number;
}

/** Whoever set it, the wall clock has moved against the monotonic one. */
export function markOfClock(before: Clocks, after: Clocks): Mark | undefined {
  const passedMs = after.now - before.now;
  const stepMs = after.wall - before.wall - passedMs;
  if (Math.abs(stepMs) < CLOCK_STEP.leastMs + passedMs * CLOCK_STEP.driftPerMs) return undefined;
  const direction = stepMs > 0 ? "forward" : "back";
  return { kind: "clock", text: `the clock stepped ${direction} by ${roughly(Math.abs(stepMs))}` };
}

const UNITS = [
  ["years", 31_557_600_000],
  ["days", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
] as const;

function roughly(ms: number): string {
  const [unit, unitMs] = UNITS.find(([, each]) => ms >= 2 * each) ?? ["s", 1000];
  return `${Number((ms / unitMs).toFixed(1))} ${unit}`;
}
