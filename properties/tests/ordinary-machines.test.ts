// Plain `createActor` is the specification of what a machine means.
import * as Schema from "effect/Schema";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { createActor } from "xstate";
import { readHistory, restore } from "../../runtime/journal/replay.ts";
import { serialiseState } from "../../runtime/journal/storing.ts";
import { defineService } from "../../runtime/service/define-service.ts";
import { SeededRandom } from "../../transports/simulated/random.ts";
import { SimulatedTime } from "../../transports/simulated/time.ts";
import { World } from "../world/world.ts";
import { build, EVENTS, plans } from "./ordinary-machines.fixture.ts";

const RUNS = Number(process.env["RUNS"] ?? 100);
const INPUT = 2;
const MAX_TIMERS = 256;
vi.setConfig({ testTimeout: 400 * RUNS });

const scripts = (restarts) =>
  fc.array(
    fc.oneof(
      { weight: 5, arbitrary: fc.record({ send: fc.constantFrom(...EVENTS) }) },
      { weight: 3, arbitrary: fc.record({ poke: fc.nat(9), how: fc.nat(EVENTS.length - 1) }) },
      { weight: 2, arbitrary: fc.record({ waitMs: fc.constantFrom(8, 31, 200) }) },
      ...restarts.map((restart) => ({ weight: 1, arbitrary: fc.constant({ restart }) })),
    ),
    { minLength: 1, maxLength: 25, size: "max" },
  );

/** XState leaves `active` in the snapshot of stopped logic that pays no heed to being stopped. */
function snapshotOf(ref) {
  const snapshot = ref.getSnapshot();
  const isStopped = ref._processingStatus === 2 && snapshot.status === "active";
  return isStopped ? { ...snapshot, status: "stopped" } : snapshot;
}

/** All that can be seen of an actor, through its refs too. */
function appearanceOf({ status, value, context, output, error, children = {} }) {
  if (status === "error") return { status, error: [error.name, error.message] };
  // One that is stopped before its start has children that never were.
  if (status === "stopped") return { status, value, count: context?.count, children: [] };
  const { refs = [], outcome, ...data } = context ?? {};
  const running = Object.values(children).filter((ref) => snapshotOf(ref).status === "active");
  const describe = (ref) => [ref.id.replace(/^x:.*/, "x"), appearanceOf(snapshotOf(ref))];
  return {
    status,
    value,
    output,
    data,
    outcome: outcome instanceof Error ? [outcome.name, outcome.message] : outcome,
    refs: refs.map(describe),
    children: running.map(describe),
  };
}

function pokeTask({ tasks }, { poke, how }) {
  [...tasks][poke % tasks.size]?.poke(how);
}

/** A guard that ran once too often would shift every later toss. */
function outsideOf(time, { losesSteps }) {
  const random = new SeededRandom(1);
  const outside = {
    trace: [],
    tasks: new Set(),
    stride: 1,
    beganAtMs: time.nowMs,
    now: () => time.nowMs - outside.beganAtMs,
    // A step that is lost and taken again must come out the same.
    toss: () => (losesSteps ? new SeededRandom(outside.now()) : random).fraction() < 0.5,
  };
  return outside;
}

function underXState(plan, options) {
  const time = new SimulatedTime();
  const outside = outsideOf(time, options);
  let timers = 0;
  // Timers that set two more each would outgrow any limit.
  const isRunaway = () => timers > MAX_TIMERS;
  const clock = {
    setTimeout: (work, ms) => (timers++, time.after(ms, work)),
    clearTimeout: (cancel) => cancel(),
  };
  const actor = createActor(build(plan, outside), { input: INPUT, clock });
  actor.on("news", ({ count }) => outside.trace.push(`news ${count}`));
  actor.subscribe({ error() {} });
  actor.start();
  return {
    outside,
    isRunaway,
    look: () => appearanceOf(actor.getSnapshot()),
    async take(step) {
      if (step.restart === "update") outside.stride++;
      if (step.send) actor.send({ type: step.send });
      if ("poke" in step) pokeTask(outside, step);
      await time.run(step.waitMs ?? 0, isRunaway);
    },
  };
}

/** A build has machines of its own, which keep the stride that they were made with. */
function plainService(plan, outside, stride) {
  return defineService({
    classname: "Plain",
    summary: "",
    config: Schema.Struct({}),
    actors: { root: { machine: build(plan, { ...outside, stride }), input: () => INPUT } },
    api: {
      send: {
        summary: "",
        params: Schema.String,
        call: ({ actors }, type) => actors.root.send({ type }),
      },
    },
  });
}

async function underStormcell(plan, options) {
  const world = new World();
  const outside = outsideOf(world.time, options);
  const device = world.addDevice({
    services: [plainService(plan, outside, outside.stride)],
    config: { plugins: [{ classname: "Plain" }] },
    retention: { snapshotAfterBytes: 700, historyBytes: 700 },
  });
  const { disk } = device.computer;
  device.runs$.subscribe((core) => {
    if (!core) return outside.tasks.clear();
    const spawn = core.kernel.spawn.bind(core.kernel);
    core.kernel.spawn = (options) =>
      spawn({
        ...options,
        onEmit(event) {
          if (event.type === "news") outside.trace.push(`news ${event.count}`);
          options.onEmit(event);
        },
      });
  });
  await device.start();

  /** Whether the step's first commit reached the disk before a kill that was aimed at it. */
  let wasLost = false;
  async function take(step) {
    const endMs = world.time.nowMs + (step.waitMs ?? 0);
    if (step.restart === "kill" || step.restart === "update") device.kill();
    if (step.restart === "update")
      device.options = {
        ...device.options,
        services: [plainService(plan, outside, ++outside.stride)],
      };
    if (step.restart === "stop") await device.stop();
    if (step.restart?.stage) aim(step.restart);
    if (step.send) await device.send("Plain.send", step.send);
    if ("poke" in step) pokeTask(outside, step);
    const before = disk.commits;
    while (await world.time.run(endMs - world.time.nowMs, () => !device.isRunning)) {
      wasLost = disk.commits === before && (step.send || "poke" in step);
      expectAnyBuildToRestore();
      await device.start();
      if (wasLost) return take(step);
    }
  }

  /** Another build gets the state that this one does, without running a guard or an action. */
  function expectAnyBuildToRestore() {
    const untouchable = { trace: [], now: expect.unreachable, toss: expect.unreachable };
    const [ours, theirs] = [outside, { ...untouchable, stride: 100 }].map((each) => {
      const form = { machine: build(plan, each) };
      const state = restore("Plain/root", form, readHistory(disk.reader, "Plain/root"));
      return serialiseState(form, state);
    });
    expect([theirs, untouchable.trace]).toEqual([ours, []]);
  }

  function aim({ stage, skip }) {
    disk.onCommit = (reached, { entries }) => {
      const isOurs = entries.some(({ actor }) => actor === "Plain/root");
      if (reached !== stage || !isOurs || skip-- > 0) return;
      disk.onCommit = undefined;
      device.kill();
    };
  }

  const failures = () => device.logs.filter(({ level }) => level === "error");
  return { outside, take, failures, look: () => appearanceOf(device.snapshot("Plain/root")) };
}

async function compare(restarts, expectSameDeeds) {
  // XState warns of each message to a child that has ended.
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const options = { losesSteps: restarts.some(({ stage }) => stage) };
  const seen = { deeds: 0, grandchildren: 0, finished: 0 };
  await fc.assert(
    fc.asyncProperty(plans, scripts(restarts), async (plan, script) => {
      const [theirs, ours] = [underXState(plan, options), await underStormcell(plan, options)];
      for (const step of [{}, ...script]) {
        await theirs.take(step);
        if (theirs.isRunaway() || theirs.look().status === "error") return;
        await ours.take(step);
        expect(ours.failures()).toEqual([]);
        expect(ours.look()).toEqual(theirs.look());
        expectSameDeeds(ours.outside.trace, theirs.outside.trace);
        const { children, status } = theirs.look();
        if (children.some(([, child]) => child.children.length > 0)) seen.grandchildren++;
        if (status === "done") seen.finished++;
      }
      seen.deeds += theirs.outside.trace.length;
    }),
    { numRuns: RUNS },
  );
  expect(Math.min(seen.deeds / 100, seen.grandchildren / 10, seen.finished)).toBeGreaterThan(1);
}

const apartFromTasks = (trace) => trace.filter((line) => !line.startsWith("task:"));

test("a device agrees with createActor on states, contexts, outputs and the order of all deeds", () =>
  compare([], (ours, theirs) => expect(ours).toEqual(theirs)));

test("after kills, clean restarts and updates of its actions it still does, but that running tasks start again", () =>
  compare(["kill", "stop", "update"], (ours, theirs) =>
    expect(apartFromTasks(ours)).toEqual(apartFromTasks(theirs)),
  ));

test("killed on either side of any commit it still does, and repeats no action", () => {
  const kills = ["before", "after"].flatMap((stage) => [0, 1].map((skip) => ({ stage, skip })));
  return compare(kills, (ours, theirs) => {
    const left = apartFromTasks(theirs).values();
    const isInOrder = (line) => {
      for (let next; !(next = left.next()).done;) if (next.value === line) return true;
      return false;
    };
    expect(apartFromTasks(ours).filter((line) => !isInOrder(line))).toEqual([]);
  });
});
