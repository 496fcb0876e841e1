import * as Effect from "effect/Effect";
import type { locationSyncMachine } from "../../machines/location-sync/machine.ts";
import type { LocationEvent } from "../../machines/location-sync/types.ts";
import type { EffectsOf } from "../../runtime/service/actors.ts";
import { observe } from "../../runtime/service/effect-kit.ts";
import { watchLinks } from "../../runtime/service/watch-network.ts";
import type { Scope } from "./actors.ts";
import { probe } from "./probe.ts";

export function effects(scope: Scope): EffectsOf<typeof locationSyncMachine> {
  return {
    watchSurroundings: { onCrash: "repeat", run: (_, { send }) => watchSurroundings(scope, send) },
    probe: { onCrash: "repeat", run: () => probe(scope) },
    writeZone: { onCrash: "repeat", run: (zone) => writeZone(scope, zone) },
  };
}

function watchSurroundings({ host, ports, log }: Scope, send: (event: LocationEvent) => void) {
  if (!host.subsystems.has("Network")) send({ type: "network.lost" });
  const subsystems = observe(host.subsystemChanges$, (changes) => {
    for (const { subsystem, active } of changes) {
      if (subsystem === "Network") send({ type: active ? "network.restored" : "network.lost" });
      if (subsystem === "Time" && active) send({ type: "clock.set" });
    }
  });
  // The links alone: that Internet has come up is our own doing, and no news.
  const links = watchLinks({ ports, log }, () => send({ type: "network.changed" }));
  return Effect.raceFirst(subsystems, links);
}

/** Flash is finite, so a file that is right already is left alone. */
const writeZone = Effect.fnUntraced(function* ({ config, ports }: Scope, zone: string) {
  if (config.timezonefile === undefined) return;
  const content = Buffer.from(`${zone}\n`);
  const present = yield* ports.files.read(config.timezonefile);
  if (!present || !content.equals(present))
    yield* ports.files.replace(config.timezonefile, content);
});
