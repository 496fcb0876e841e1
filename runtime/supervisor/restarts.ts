import { EMPTY, filter, groupBy, mergeMap, Observable, scan, switchMap } from "rxjs";
import { isFailure } from "../../machines/lifecycle/machine.ts";
import type { DeviceClock } from "../kernel/device-clock.ts";
import type { StateChange } from "./host.ts";
import { judgeFailure, type Verdict } from "./restart-policy.ts";

export interface RestartOrder {
  readonly callsign: string;
  readonly action: "restart" | "giveUp";
}

/** Turns failures into orders to restart, each after its backoff, or to give up. */
export function restartOrders(
  changes$: Observable<StateChange>,
  clock: DeviceClock,
): Observable<RestartOrder> {
  const afresh: Verdict = { restarts: [] };
  const order = (callsign: string, { delayMs }: Verdict) =>
    new Observable<RestartOrder>((subscriber) => {
      if (delayMs === undefined) return subscriber.next({ callsign, action: "giveUp" });
      return clock.after(delayMs, () => subscriber.next({ callsign, action: "restart" }));
    });

  return changes$.pipe(
    filter(({ reason }) => isFailure(reason) || reason === "Requested"),
    groupBy(({ callsign }) => callsign),
    mergeMap((service$) =>
      service$.pipe(
        scan(
          (verdict, { reason }) =>
            isFailure(reason) ? judgeFailure(verdict.restarts, clock.now()) : afresh,
          afresh,
        ),
        switchMap((verdict) => (verdict === afresh ? EMPTY : order(service$.key, verdict))),
      ),
    ),
  );
}
