import * as Effect from "effect/Effect";
import { isFailure } from "../../machines/lifecycle/machine.ts";
import type { probeMachine } from "../../machines/monitor/probe.ts";
import type { Observation, Reading } from "../../machines/monitor/types.ts";
import type { watchMachine } from "../../machines/monitor/watch.ts";
import { Fault } from "../../runtime/fault.ts";
import type { ActorHandle, EffectsOf } from "../../runtime/service/actors.ts";
import { attempt } from "../../runtime/service/effect-kit.ts";
import { followServices, request } from "../../runtime/service/other-services.ts";
import type { Host } from "../../runtime/supervisor/host.ts";
import type { Scope } from "./actors.ts";
import { observableOf } from "./config.ts";

export function watchEffects(
  { host, log }: Scope,
  self: ActorHandle<typeof watchMachine>,
): EffectsOf<typeof watchMachine> {
  const callsign = self.key;
  const service = host.services.get(callsign);

  /** The supervisor hears only of later failures, so a restart that is owed is made now. */
  function handBack(disown: () => void): void {
    disown();
    const { value, context } = self.snapshot;
    if (service && value.service !== "gaveUp" && context.settings.mayRestart) service.restart();
  }

  return {
    adoptService: {
      onCrash: "repeat",
      run: Effect.fnUntraced(function* (_, { send }) {
        if (service) {
          yield* Effect.acquireRelease(
            Effect.sync(() => service.adopt()),
            (disown) => Effect.sync(() => handBack(disown)),
          );
        } else {
          log.warn(`${callsign} is observed, but the config has no such callsign`);
        }
        return yield* follow(host, callsign, send);
      }),
    },
    stopService: ({ kind, cause }) =>
      service?.abort(kind === "memory" ? "MemoryExceeded" : "Failure", cause),
    restartService: () => service?.restart(),
  };
}

export function probeEffects(
  { host, log, ports, config, actors }: Scope,
  { key: callsign }: ActorHandle<typeof probeMachine>,
): EffectsOf<typeof probeMachine> {
  const service = host.services.get(callsign);
  let owesWarning = observableOf(config, callsign).memorylimit > 0;

  function measure(): Reading {
    const traits = service?.traits;
    if (!traits) throw new Fault("ERROR_UNAVAILABLE", "it is stopping");
    if (traits.measure) return { sample: traits.measure(), isHost: false };
    if (owesWarning) log.warn(`${callsign} runs inside the runtime: its memorylimit has no effect`);
    owesWarning = false;
    return { sample: ports.processes.measureSelf(), isHost: true };
  }

  async function checkHealth() {
    const traits = service?.traits;
    await traits?.checkHealth?.();
    return traits?.checkHealth ? undefined : "none";
  }

  return {
    followService: { onCrash: "repeat", run: (_, { send }) => follow(host, callsign, send) },
    measure: { onCrash: "repeat", run: () => attempt(measure) },
    weigh: {
      onCrash: "repeat",
      run: (resident) =>
        request(async () => service?.traits?.weigh?.() ?? resident).pipe(
          Effect.orElseSucceed(() => resident),
          // A service that has begun to stop is in breach of nothing.
          Effect.map((bytes) => (service?.traits ? bytes : 0)),
        ),
    },
    checkHealth: {
      onCrash: "repeat",
      run: () =>
        request(checkHealth).pipe(
          // A check that a stop has cut short says nothing about health.
          Effect.catch((fault) => (service?.traits ? Effect.fail(fault) : Effect.void)),
        ),
    },
    // A breach that is dropped is found again by the next sample.
    reportBreach: (breach) => actors.watches.get(callsign)?.offer({ type: "breached", ...breach }),
  };
}

function follow(host: Host, callsign: string, send: (observation: Observation) => void) {
  return followServices(host, [callsign], (change) => {
    const { state, reason } = change ?? host.services.get(callsign) ?? {};
    if (state === "Activated") {
      send({ type: "observed.up", isManual: change?.reason === "Requested" });
    } else if (state === "Deactivated" && reason && isFailure(reason)) {
      send({
        type: "observed.failed",
        kind: reason === "MemoryExceeded" ? "memory" : "operational",
      });
    } else {
      send({ type: "observed.stopped" });
    }
  });
}
