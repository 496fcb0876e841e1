// What goes wrong on one device. Each function takes the device's name.
import fc from "fast-check";
import { HOUR_MS, SECOND_MS } from "../../machines/contract/index.ts";
import { KIB } from "../../machines/values/index.ts";
import { callsignOf, isLifecycle } from "../../runtime/kernel/addresses.ts";
import { LOG_NAMES } from "../../transports/journal/log-pair.ts";
import type { Step } from "../../transports/simulated/volume.ts";
import { fault } from "../simulation/command.ts";
import { formatDuration } from "../simulation/format.ts";
import type { Device } from "../world/device.ts";
import { breakNextTransition } from "../world/sabotage.ts";
import type { World } from "../world/world.ts";
import { durationsMs, outage, TRAP_LIFE_MS } from "./lasting.ts";
import { startLater } from "./power.ts";

const diskOf = (name: string) => (_: unknown, world: World) => world.device(name).computer.disk;

const isSync = (step: Step) => step === "sync" || step === "syncFolder";

const TROUBLES: Record<string, (step: Step, file: string, chance: number) => boolean> = {
  "each sync fails": isSync,
  "1 sync in 3 fails": (step, _, chance) => isSync(step) && chance < 1 / 3,
  "1 step in 8 on the journal's files fails": (_, __, chance) => chance < 1 / 8,
  "one of the journal's logs cannot be written": (_, file) => file.startsWith(LOG_NAMES[1]),
};

const failingFiles = (name: string) =>
  fault({
    args: fc.tuple(fc.constantFrom(...Object.keys(TROUBLES)), durationsMs),
    describe: ([what, forMs]) => `${name}: ${what} for ${formatDuration(forMs)}`,
    run(_, [what, forMs], world) {
      const random = world.random.fork();
      const trouble = (step: Step, file: string) =>
        TROUBLES[what]!(step, file, random.fraction()) ? "EIO" : undefined;
      world.outages.set(world.device(name).computer.disk.folder, "trouble", trouble, forMs);
    },
  });

const littleRoom = (name: string) =>
  fault({
    args: fc.tuple(fc.constantFrom(0, 20, 100), durationsMs),
    describe: ([kib, forMs]) =>
      `${name}: other files leave ${kib} KiB of the disk for ${formatDuration(forMs)}`,
    run(_, [kib, forMs], world) {
      const { folder } = world.device(name).computer.disk;
      world.outages.set(folder, "capacityBytes", folder.usedBytes + kib * KIB, forMs);
    },
  });

/** A disk that is full or nearly so, I/O errors, failed syncs, and files that cannot be written. */
export const disk = (name: string) => [
  fc.oneof(
    outage(diskOf(name), "failure", {
      [`${name}: the disk is full`]: "the disk is full",
      [`${name}: the disk gives I/O errors`]: "disk I/O error",
    }),
    fc.oneof(failingFiles(name), littleRoom(name)),
  ),
  outage((_: unknown, world: World) => world.device(name).computer.files, "failure", {
    [`${name}: the file system is read-only`]: "read-only file system (EROFS)",
  }),
];

/** Syncs that take as long as on worn flash, or all but hang. */
export const slowDisk = (name: string) =>
  outage(diskOf(name), "syncMs", {
    [`${name}: each sync takes 10 ms`]: 10,
    [`${name}: each sync takes 300 ms`]: 300,
    [`${name}: each sync takes 3 s`]: 3 * SECOND_MS,
    [`${name}: each sync takes 40 s`]: 40 * SECOND_MS,
  });

const DAMAGED = {
  "the journal": ["journal"],
  "its second copy": ["copy"],
  "the journal and its second copy": ["journal", "copy"],
} as const;

/** The power is cut, and some rows are found unreadable, or the whole disk is, for a while. */
export const damage = (name: string) => [
  fault({
    args: fc.tuple(
      fc.constantFrom(...(Object.keys(DAMAGED) as (keyof typeof DAMAGED)[])),
      fc.constantFrom(97, 13, 2, 1),
    ),
    describe: ([where, oneIn]) =>
      `${name}: the power is cut, and 1 row in ${oneIn} of ${where} is damaged`,
    run(_, [where, oneIn], world) {
      const device = world.device(name);
      const struck = world.random.uint32() % oneIn;
      device.cutPower();
      for (const copy of DAMAGED[where])
        device.computer.disk.damage(copy, ({ seq }) => seq % oneIn === struck);
      startLater(world, device, 0);
    },
  }),
  fault({
    args: durationsMs,
    describe: (forMs) =>
      `${name}: the power is cut, and the disk cannot be read for ${formatDuration(forMs)}`,
    run(_, forMs, world) {
      const device = world.device(name);
      device.cutPower();
      startLater(world, device, 0);
      world.outages.set(device.computer.disk, "isAbsent", true, forMs);
    },
  }),
];

/** The kernel refuses new sockets, or changes to interfaces. */
export const kernel = (name: string) => [
  outage((_: unknown, world: World) => world.device(name).host, "socketFailure", {
    [`${name}: no socket can be opened`]: "too many open files (EMFILE)",
  }),
  outage((_: unknown, world: World) => world.device(name).host, "linkFailure", {
    [`${name}: no interface can be changed`]: "no buffer space available (ENOBUFS)",
  }),
];

/** Another program steps the wall clock, in either direction. */
export const clock = (name: string) =>
  fault({
    args: fc.tuple(
      fc.constantFrom("forward", "back"),
      fc.constantFrom(2 * SECOND_MS, HOUR_MS, 400 * 24 * HOUR_MS),
    ),
    describe: ([direction, byMs]) =>
      `${name}: the wall clock steps ${direction} by ${formatDuration(byMs)}`,
    run(_, [direction, byMs], world) {
      const { computer } = world.device(name);
      computer.wallMs = Math.max(computer.wallMs + (direction === "back" ? -byMs : byMs), 0);
    },
  });

function deviceWith(callsign: string, name: string, world: World): Device {
  const device = world.device(name);
  const isEdited = device.options.strict === false;
  if (!device.isRunning || isEdited || device.core.supervisor.services.has(callsign)) return device;
  throw new Error(`${name} has no callsign "${callsign}"`);
}

/** An effect of one of these services throws or is slow, or one of its transitions throws. */
export const code = (name: string, callsigns: readonly string[]) => [
  fault({
    args: fc.tuple(
      fc.constantFrom(...callsigns),
      fc.nat(5),
      fc.constantFrom(undefined, undefined, 700, 40 * SECOND_MS),
    ),
    describe: ([callsign, skip, stallMs]) =>
      `${name}: effect ${skip + 1} from now of ${callsign} ${stallMs ? `stalls for ${formatDuration(stallMs)}` : "throws"}`,
    run: (_, [callsign, skip, stallMs], world) =>
      world.outages.set(
        deviceWith(callsign, name, world).sabotage,
        "trap",
        { callsign, skip, stallMs },
        TRAP_LIFE_MS,
      ),
  }),
  fault({
    args: fc.constantFrom(...callsigns),
    describe: (callsign) => `${name}: the next transition of each actor of ${callsign} throws`,
    run(_, callsign, world) {
      const device = deviceWith(callsign, name, world);
      for (const actor of device.isRunning ? device.core.kernel.actors : []) {
        if (callsignOf(actor.address) !== callsign || isLifecycle(actor.address)) continue;
        world.outages.begin(actor, "machine", TRAP_LIFE_MS, breakNextTransition(actor));
      }
    },
  }),
];

export type ClientCall = readonly [method: string, params?: unknown];

/** A JSON-RPC client that subscribes, pipelines some of these calls, lags, and vanishes. */
export const clients = (name: string, calls: readonly ClientCall[]) =>
  fault({
    args: fc.tuple(
      fc.array(fc.constantFrom(...calls), { minLength: 1, maxLength: 6 }),
      fc.constantFrom(0, 3, 2 * SECOND_MS),
      durationsMs,
    ),
    describe: ([chosen, latencyMs, stayMs]) =>
      `${name}: a client that lags by ${formatDuration(latencyMs)} calls ${chosen.map(([method]) => method).join(", ")}, and vanishes after ${formatDuration(stayMs)}`,
    run(_, [chosen, latencyMs, stayMs], world) {
      const device = world.device(name);
      if (!device.isRunning) return;
      const client = device.rpc.connect(latencyMs);
      client.call("Controller.register", { event: "all", id: "client" });
      for (const [method, params] of chosen) client.call(method, params);
      world.outages.begin(client, "presence", stayMs, () => client.vanish());
    },
  });
