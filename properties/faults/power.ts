// Kills, power cuts and restarts of one device.
import fc from "fast-check";
import type { Observable } from "rxjs";
import { transitionId } from "../../machines/charts/chart.ts";
import { MINUTE_MS, SECOND_MS } from "../../machines/contract/index.ts";
import { isChronicle, isLifecycle } from "../../runtime/kernel/addresses.ts";
import type { Step } from "../../transports/simulated/volume.ts";
import { fault } from "../simulation/command.ts";
import { formatDuration } from "../simulation/format.ts";
import type { CrashPoint, Work } from "../world/crash-points.ts";
import type { Device } from "../world/device.ts";
import type { World } from "../world/world.ts";
import { TRAP_LIFE_MS } from "./lasting.ts";

/** A start costs by the actor, and each actor brings its own transitions: so by their square. */
const VOLLEY = { effort: 4000, mostCrashes: 400 };

const downtimesMs = fc.constantFrom(0, 500, 20 * SECOND_MS, 5 * MINUTE_MS);
/** Mostly near, and now and then far. */
const depths = fc.oneof(fc.nat(8), fc.nat(8), fc.nat(40), fc.nat(200));

export const ENDINGS = {
  "the runtime is killed": (device: Device) => device.kill(),
  "the power is cut, and the clock forgets the time": (device: Device) => device.cutPower(),
  "the power is cut, but the clock has a battery": (device: Device) =>
    device.cutPower({ hasBattery: true }),
};
export type Ending = keyof typeof ENDINGS;
const endings = fc.constantFrom(...(Object.keys(ENDINGS) as Ending[]));

export function startLater(world: World, device: Device, downMs: number): void {
  world.outages.begin(device, "runtime", downMs, () => {
    if (!device.isRunning) void device.beginStart();
  });
}

export function crash(world: World, device: Device, ending: Ending, downMs = 0): void {
  ENDINGS[ending](device);
  startLater(world, device, downMs);
}

/** Calls back at each of some points for a while, in place of any earlier trap of the same `kind`. */
function setTrap<Point>(
  world: World,
  [device, kind]: [Device, kind: string],
  points$: Observable<Point>,
  onPoint: (point: Point) => void,
): void {
  world.outages.end(device, kind);
  const subscription = points$.subscribe(onPoint);
  world.outages.begin(device, kind, TRAP_LIFE_MS, () => subscription.unsubscribe());
}

const aroundCommit = (name: string) =>
  fault({
    args: fc.tuple(endings, fc.constantFrom("before", "after"), depths, downtimesMs),
    describe: ([ending, moment, skip, downMs]) =>
      `${name}: just ${moment} commit ${skip + 1} from now is synced, ${ending}; it is back after ${formatDuration(downMs)}`,
    run(_, [ending, moment, skip, downMs], world) {
      const device = world.device(name);
      setTrap(world, [device, "aim"], device.crashPoints.points$, ({ stage }) => {
        if (stage === moment && skip-- === 0) crash(world, device, ending, downMs);
      });
    },
  });

const STEPS: Record<string, readonly Step[]> = {
  "write or sync": ["write", "truncate", "sync"],
  "change to the folder": ["create", "rename", "remove", "syncFolder"],
};

const insideCommit = (name: string) =>
  fault({
    args: fc.tuple(endings, fc.constantFrom(...Object.keys(STEPS)), fc.nat(8), downtimesMs),
    describe: ([ending, kind, skip, downMs]) =>
      `${name}: just before the journal's ${kind} ${skip + 1} from now, ${ending}; it is back after ${formatDuration(downMs)}`,
    run(_, [ending, kind, skip, downMs], world) {
      const device = world.device(name);
      setTrap(world, [device, "aim"], device.computer.disk.folder.steps$, (step) => {
        if (STEPS[kind]!.includes(step) && skip-- === 0) crash(world, device, ending, downMs);
      });
    },
  });

/** Kills, power cuts and clean restarts: at any moment, around or inside a commit, and between effects. */
export const power = (name: string) => [
  fault({
    args: fc.tuple(endings, downtimesMs),
    describe: ([ending, downMs]) =>
      `${name}: ${ending}; it is back after ${formatDuration(downMs)}`,
    run: (_, [ending, downMs], world) => crash(world, world.device(name), ending, downMs),
  }),
  fc.oneof(aroundCommit(name), insideCommit(name)),
  fault({
    describe: `${name}: the runtime is restarted`,
    run(_, __, world) {
      const device = world.device(name);
      if (device.isRunning) void device.beginStop().then(() => startLater(world, device, 0));
    },
  }),
  fault({
    args: fc.tuple(endings, fc.constantFrom(1, 1, 1, 8, 48, 160)),
    describe: ([ending, oneIn]) =>
      `${name}: for ${formatDuration(TRAP_LIFE_MS)}, at ${oneIn === 1 ? "each" : `1 in ${oneIn}`} of the points where it has not crashed yet, ${ending}`,
    run(_, [ending, oneIn], world) {
      const device = world.device(name);
      const running = device.isRunning ? device.core.kernel.actors.size : 0;
      const actors = Math.max(running, device.computer.disk.reader.actors().length);
      let left = Math.min(VOLLEY.effort / Math.max(actors, 4) ** 2, VOLLEY.mostCrashes);
      const isFresh = freshness(device);
      setTrap(world, [device, "volley"], device.crashPoints.points$, (point) => {
        const claim = isFresh(point);
        if (!claim || left <= 0 || world.random.uint32() % oneIn !== 0) return;
        left--;
        claim();
        // Each reboot moves the device's time on by as much, which must not outrun the world's.
        crash(world, device, ending, 1);
      });
    },
  }),
];

const struck = new WeakMap<Device, Set<string>>();

/** Each start goes through these again, so they would take all the crashes. */
const isRoutine = ({ actor, input }: Work) =>
  isLifecycle(actor.address) || isChronicle(actor.address) || input.event.type === "service.start";

/**
 * A point is a stage of a transition. In a loop each round is another, so that a volley gets as deep as
 * the loop goes. For a point that is fresh, it gives the function that notes a crash there.
 */
function freshness(device: Device): (point: CrashPoint) => (() => void) | undefined {
  const known = struck.get(device) ?? new Set();
  struck.set(device, known);
  const rounds = new Map<string, number>();
  return ({ stage, steps, effect }) => {
    const keys = steps
      .filter((work) => !isRoutine(work))
      .map(({ actor, step }) => {
        const transition = `${actor.address} ${step.transitions.map(transitionId).join()}`;
        const round = rounds.get(transition) ?? 0;
        if (stage === "after") rounds.set(transition, round + 1);
        return `${transition} ${round} ${stage} ${effect}`;
      })
      .filter((key) => !known.has(key));
    return keys.length > 0 ? () => keys.forEach((key) => known.add(key)) : undefined;
  };
}
