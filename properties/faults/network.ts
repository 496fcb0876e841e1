import { FAIR_WEATHER, type Lan } from "../../transports/simulated/lan.ts";
import type { Nic } from "../../transports/simulated/nic.ts";
import { fault } from "../simulation/command.ts";
import { formatDuration } from "../simulation/format.ts";
import type { World } from "../world/world.ts";
import { durationsMs, outage } from "./lasting.ts";

/** Loss, delay, duplication, reordering and partition on the LAN of that name. */
export const lan = (name: string) => [
  outage((_: unknown, world: World) => world.lan(name), "weather", {
    [`${name}: 30% of frames are lost`]: { ...FAIR_WEATHER, loss: 0.3 },
    [`${name}: 70% of frames are lost`]: { ...FAIR_WEATHER, loss: 0.7 },
    [`${name}: frames take 900 ms`]: { ...FAIR_WEATHER, delayMs: 900 },
    [`${name}: every frame arrives twice`]: { ...FAIR_WEATHER, duplication: 1, jitterMs: 20 },
    [`${name}: frames overtake each other`]: { ...FAIR_WEATHER, jitterMs: 1500 },
    [`${name}: frames are lost, repeated and reordered`]: {
      loss: 0.2,
      duplication: 0.4,
      delayMs: 20,
      jitterMs: 1500,
    },
  }),
  outage((_: unknown, world: World) => world.lan(name), "filter", {
    [`${name}: every host is cut off from the others`]: () => false,
    [`${name}: the first host is heard by nobody`]: (_, sender) => sender !== firstOn(sender.lan),
  }),
];

const firstOn = (segment: Lan | undefined) =>
  [...(segment?.nics ?? [])].sort((a, b) => (a.mac < b.mac ? -1 : 1))[0];

export function unplug(world: World, nic: Nic, forMs: number): void {
  const pluggedInto = nic.lan;
  world.outages.begin(nic, "cable", forMs, () => nic.plug(pluggedInto));
  nic.plug(undefined);
}

/** The link of one of a device's interfaces flaps. */
export const cable = (device: string, nic: string) =>
  fault({
    args: durationsMs,
    describe: (forMs) => `${device}: ${nic} is unplugged for ${formatDuration(forMs)}`,
    run: (_, forMs, world) => unplug(world, world.device(device).host.nic(nic), forMs),
  });

export const dns = () =>
  outage((_: unknown, world: World) => world.network, "dns", {
    "DNS fails": "failing",
    "DNS is silent": "silent",
  });
