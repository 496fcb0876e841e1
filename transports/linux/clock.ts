import { uptime } from "node:os";
import type { Cancel, Clock } from "../../runtime/ports/index.ts";
import { systemCall } from "./libc.ts";
import { bootId } from "./proc.ts";
import { systemFault } from "./system-fault.ts";
import { countingSuspension } from "./uptime.ts";

const CLOCK_REALTIME = 0;
/** Node's timers stand still while the device is suspended, so a long one looks up this often. */
const LONGEST_SLEEP_MS = 60_000;

// `timespec` and `timeval` are each two longs.
const clockSetTime = systemCall<[number, number[]]>("int clock_settime(int, const long *)");
const adjTime = systemCall<[number[], null]>("int adjtime(const long *, void *)");

export function createLinuxClock(): Clock {
  const uptimeMs = countingSuspension({
    monotonicMs: () => performance.now(),
    wallMs: () => Date.now(),
    bootTimeMs: () => uptime() * 1000,
  });

  return {
    bootId: bootId(),
    uptimeMs,
    wallMs: () => Date.now(),
    step: (wallMs) => setClock(() => clockSetTime(CLOCK_REALTIME, split(wallMs, 1e6))),
    slew: (offsetMs) => setClock(() => adjTime(split(offsetMs, 1e3), null)),
    after(delayMs, callback): Cancel {
      const dueAt = uptimeMs() + delayMs;
      const sleep = (ms: number) => setTimeout(wake, Math.min(Math.ceil(ms), LONGEST_SLEEP_MS));
      const wake = () => {
        const leftMs = dueAt - uptimeMs();
        if (leftMs > 0) timer = sleep(leftMs);
        else callback();
      };
      let timer = sleep(Math.max(delayMs, 0));
      return () => clearTimeout(timer);
    },
    defer(callback): Cancel {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    },
  };
}

/** Whole seconds, and the positive remainder in a smaller unit. */
function split(ms: number, unitsPerMs: number): number[] {
  const seconds = Math.floor(ms / 1000);
  return [seconds, Math.floor((ms - seconds * 1000) * unitsPerMs)];
}

function setClock(call: () => void): void {
  try {
    call();
  } catch (error) {
    throw systemFault("set the system clock", error, "CAP_SYS_TIME");
  }
}
