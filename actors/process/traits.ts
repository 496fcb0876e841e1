import * as Effect from "effect/Effect";
import { SECOND_MS } from "../../machines/contract/index.ts";
import { hostOf } from "../../machines/values/hosts.ts";
import { MIB } from "../../machines/values/index.ts";
import { Fault } from "../../runtime/fault.ts";
import type { Http } from "../../runtime/ports/index.ts";
import type { Traits } from "../../runtime/service/traits.ts";
import type { Scope } from "./actors.ts";

const MAX_HEALTH_REPLY_BYTES = MIB;

export function traits(scope: Scope): Traits {
  const { config, clock, ports } = scope;
  const { program } = scope.actors;
  const weigh = ports.processes.weigh?.bind(ports.processes);
  const isHidden = () => program.snapshot.matches({ spawned: { running: "hidden" } });
  const isFrozen = () => isHidden() && config.hidesignal === "SIGSTOP";
  const isWarmingUp = () =>
    clock.now() - program.snapshot.context.spawnedAt < config.healthgrace * SECOND_MS;
  const { health } = config;

  async function checkHealth(url: string): Promise<void> {
    if (isWarmingUp() || isFrozen()) return;
    const check = Effect.timeoutOrElse(probe(ports.http, new URL(url)), {
      duration: config.healthtimeout * SECOND_MS,
      orElse: () =>
        isFrozen()
          ? Effect.void
          : Effect.fail(new Fault("ERROR_TIMEDOUT", `no answer in ${config.healthtimeout} s`)),
    });
    await scope.run(check);
  }

  return {
    webPort: config.webport,
    isHidden: isHidden(),
    setHidden: (hidden) => program.ask({ type: hidden ? "hide" : "show" }),
    measure: () => ports.processes.measure(program.snapshot.context.tree),
    ...(weigh && { weigh: () => scope.run(weigh(program.snapshot.context.tree)) }),
    ...(health !== undefined && { checkHealth: () => checkHealth(health) }),
  };
}

function probe(http: Http, url: URL): Effect.Effect<void, Fault> {
  if (url.protocol === "tcp:") return http.knock({ address: hostOf(url), port: Number(url.port) });
  return Effect.flatMap(http.get(url, { maxBytes: MAX_HEALTH_REPLY_BYTES }), ({ status }) =>
    status < 400 ? Effect.void : Effect.fail(new Fault("ERROR_GENERAL", `it answered ${status}`)),
  );
}
