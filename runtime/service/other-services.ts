// For the tasks of a service that watches or steers others.
import * as Effect from "effect/Effect";
import { filter, startWith } from "rxjs";
import { asProblem, Fault } from "../fault.ts";
import type { Host, StateChange } from "../supervisor/host.ts";
import { observe } from "./effect-kit.ts";

/** Waits for a request to another service. Interruption ends the wait and aborts `signal`. */
export const request = <A>(make: (signal: AbortSignal) => Promise<A>): Effect.Effect<A, Fault> =>
  Effect.tryPromise({ try: make, catch: (error) => Fault.from(asProblem(error)) });

/** Calls back at once with no change, and then whenever one of these services starts or stops. */
export function followServices(
  host: Host,
  callsigns: readonly string[],
  onChange: (change: StateChange | undefined) => void,
): Effect.Effect<never> {
  const changes$ = host.stateChanges$.pipe(
    filter(({ callsign }) => callsigns.includes(callsign)),
    startWith(undefined),
  );
  return observe(changes$, onChange);
}
