// What a device does with ordinary machines, beyond agreeing with `createActor`.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import * as Schema from "effect/Schema";
import { of } from "rxjs";
import { describe, expect, test } from "vitest";
import {
  assign,
  createMachine,
  fromCallback,
  fromEventObservable,
  fromPromise,
  raise,
  sendParent,
  sendTo,
  setup,
  spawnChild,
  waitFor,
} from "xstate";
import { HOUR_MS, MINUTE_MS, stampOf, task } from "../../machines/contract/index.ts";
import { World } from "../../properties/world/world.ts";
import { defineService } from "../service/define-service.ts";
import { probeXState } from "./xstate-probe.ts";

const ENDINGS = [
  ["a kill", (device) => device.kill()],
  ["a clean stop", (device) => device.stop()],
];

/** Runs a machine as `S/it`, or as the family of that name if it has `keys`. */
async function run(machine, { effects, ...definition } = {}) {
  const world = new World();
  const serviceWith = (changes) =>
    defineService({
      classname: "S",
      summary: "",
      config: Schema.Struct({}),
      actors: { it: { machine, ...definition, ...changes } },
      effects: effects && { it: () => effects },
    });
  const config = { plugins: [{ classname: "S" }] };
  const device = await world.addDevice({ services: [serviceWith()], config }).start();
  const it = () => device.core.supervisor.services.get("S").running.scope.actors.it;
  return {
    world,
    device,
    it,
    ask: (event, handle = it()) => world.time.complete(handle.ask(event)),
    errors: () =>
      device.logs.filter(({ level }) => level === "error").map(({ message }) => message),
    async restart(end, changes?) {
      await end(device);
      if (changes) device.options = { ...device.options, services: [serviceWith(changes)] };
      await device.start();
    },
  };
}

const keeper = createMachine({
  context: {},
  on: {
    keep: { actions: assign(({ event }) => event.data) },
    make: { actions: assign(({ event }) => MAKERS[event.name]()) },
  },
});
class Socket {}
const MAKERS = {
  function: () => ({ jobs: [{ onDone() {} }] }),
  class: () => ({ open: new Map([["eth0", new Socket()]]) }),
  shared() {
    const items = [{ id: 1 }];
    const ring = { items };
    return { items, selected: items[0], ring: Object.assign(ring, { ring }) };
  },
  impure: () => ({ at: [Date.now(), new Date()], dice: [Math.random(), crypto.randomUUID()] }),
};

describe.for(ENDINGS)("through %s", ([, end]) => {
  test("values beyond JSON are kept", async () => {
    const { ask, it, restart } = await run(keeper);
    const data = {
      map: new Map([[1n, new Set([new Date(5)])]]),
      numbers: [Infinity, -Infinity, Number.NaN, -0],
      bytes: [Buffer.from("é"), Uint8Array.of(1, 2, 3).subarray(1), Float64Array.of(0.5)],
      nothing: undefined,
      odd: JSON.parse('{"__proto__": 1, "$devalue": 2}'),
      error: Object.assign(new TypeError("no"), { code: "EBAD" }),
    };
    await ask({ type: "keep", data });
    await restart(end);
    expect(it().snapshot.context).toStrictEqual(data);
  });

  test("an object that stands in two places is still one", async () => {
    const { ask, it, restart } = await run(keeper);
    await ask({ type: "make", name: "shared" });
    await restart(end);
    const { items, selected, ring } = it().snapshot.context;
    expect([items.indexOf(selected), ring.ring === ring]).toEqual([0, true]);
  });

  test("ended members that share an id and a birth stay apart", async () => {
    const inner = setup({ actors: { job: fromPromise(async () => "inner") } }).createMachine({
      context: ({ spawn }) => ({ job: spawn("job", { id: "job" }) }),
      initial: "working",
      states: { working: { on: { "xstate.done.actor.job": "over" } }, over: { type: "final" } },
      output: "outer",
    });
    const { world, it, restart } = await run(
      setup({ actors: { inner } }).createMachine({
        context: ({ spawn }) => ({ job: spawn("inner", { id: "job" }) }),
      }),
    );
    await world.advance(10);
    await restart((device) => device.stop());
    await restart(end);
    const { output, context } = it().snapshot.context.job.getSnapshot();
    expect([output, context.job.getSnapshot().output]).toEqual(["outer", "inner"]);
  });

  test("the time and dice that an assignment took are the same", async () => {
    const { world, ask, it, restart } = await run(keeper);
    await ask({ type: "make", name: "impure" });
    const { context } = it().snapshot;
    expect(context.at).toEqual([world.wallMs, new Date(world.wallMs)]);
    await world.advance(HOUR_MS);
    await restart(end);
    expect(it().snapshot.context).toEqual(context);
  });

  test("a spawned task starts again, and an async one from its progress", async () => {
    const resumedFrom = [];
    const machine = setup({ actors: { copy: task() } }).createMachine({
      context: {},
      entry: spawnChild("copy", { id: "copy", input: 10, syncSnapshot: true }),
      on: {
        "xstate.snapshot.copy": {
          actions: assign({ seen: ({ event }) => event.snapshot.context }),
        },
        "xstate.done.actor.copy": { actions: assign({ copied: ({ event }) => event.output }) },
      },
    });
    async function copy(total, { progress = 0, report, signal }) {
      resumedFrom.push(progress);
      if (progress > 0) return total;
      await report(4);
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
    }
    const { world, it, restart } = await run(machine, { effects: { copy } });
    await world.advance(10);
    await restart(end);
    await world.advance(10);
    expect([resumedFrom, it().snapshot.context]).toEqual([[0, 4], { seen: 4, copied: 10 }]);
  });

  test("a finished machine stays finished, with its output", async () => {
    const machine = createMachine({
      initial: "open",
      on: { "service.start": ".open" },
      output: { at: new Date(1) },
      states: { open: { on: { close: "closed" } }, closed: { type: "final" } },
    });
    const { ask, it, restart } = await run(machine);
    await ask({ type: "close" });
    await restart(end);
    expect(it().snapshot).toMatchObject({ status: "done", output: { at: new Date(1) } });
    await expect(ask({ type: "close" })).rejects.toMatchObject({ code: "ERROR_ILLEGAL_STATE" });
  });

  test("one line renames states, with their timers, children and history", async () => {
    const machineWith = (busy, resting, waiting) => {
      const child = createMachine({
        id: "child",
        context: ({ self }) => ({ self }),
        initial: waiting,
        states: {
          [waiting]: {
            after: {
              1000: {
                target: waiting,
                reenter: true,
                actions: sendParent(({ self }) => ({ type: "tick", self })),
              },
            },
          },
        },
      });
      return createMachine({
        id: "m",
        context: { ticks: [] },
        initial: busy,
        states: {
          paused: { on: { resume: `${busy}.past` } },
          [busy]: {
            initial: "first",
            on: { pause: "paused" },
            states: {
              past: { type: "history" },
              first: { on: { next: resting } },
              [resting]: {
                invoke: [{ src: child }, { src: fromPromise(() => new Promise(() => {})) }],
                after: { [MINUTE_MS]: "first" },
                on: {
                  tick: {
                    actions: assign({
                      ticks: ({ context, event }) => [...context.ticks, event.self],
                    }),
                  },
                },
              },
            },
          },
        },
      });
    };
    const { world, device, ask, it, restart } = await run(
      machineWith("busy", "resting", "waiting"),
    );
    for (const type of ["next", "pause", "resume"]) await ask({ type });
    await world.advance(1500);

    const rename = { busy: "working", "busy.resting": "napping", "#child.waiting": "idle" };
    const machine = machineWith("working", "napping", "idle");
    await restart(end, { machine, version: 2, migrations: { 1: { rename } } });

    await world.advance(1000);
    const [first, second] = it().snapshot.context.ticks;
    expect([first === second, first.getSnapshot().value]).toEqual([true, "idle"]);
    await world.advance(MINUTE_MS - 2501);
    expect(device.state("S/it")).toBe("working.napping");
    await world.advance(1);
    expect(device.state("S/it")).toBe("working.first");
  });

  test("the machine as it was replays what the new one could not", async () => {
    const former = createMachine({
      context: { cents: 0 },
      on: { pay: { actions: assign({ cents: ({ context }) => context.cents + 150 }) } },
    });
    const { ask, it, restart } = await run(former);
    await ask({ type: "pay" });
    const state = (stored) => ({ ...stored, context: { euros: stored.context.cents / 100 } });
    const migrations = { 1: { machine: () => former, state } };
    await restart(end, { machine: keeper, version: 2, migrations });
    await ask({ type: "keep", data: { tip: 1 } });
    await restart((device) => device.kill());
    expect(it().snapshot.context).toEqual({ euros: 1.5, tip: 1 });
  });
});

describe("what cannot be stored is refused before the commit", () => {
  test.for([
    ["function", "context.jobs[0].onDone is a function"],
    ["class", 'context.open["eth0"] is an instance of Socket'],
  ])("a %s in the context, with its path", async ([name, cause]) => {
    const { world, ask, it } = await run(keeper);
    await expect(ask({ type: "make", name })).rejects.toThrow(cause);
    await world.advance(1000);
    expect(it().snapshot.context).toEqual({});
  });

  test("in a request, which harms nobody but its caller", async () => {
    const { ask, errors } = await run(keeper);
    await expect(ask({ type: "keep", data: { url: new URL("a:b") } })).rejects.toThrow(
      "keep: event.data.url is an instance of URL, which cannot be stored",
    );
    expect(errors()).toEqual([]);
  });

  test("a child whose logic has no name, until `provide` gives it one", async () => {
    const child = createMachine({});
    const machine = createMachine({
      context: {},
      on: { go: { actions: assign({ ref: ({ spawn }) => spawn(child, { id: "kid" }) }) } },
    });
    const { ask, it, restart } = await run(machine);
    await expect(ask({ type: "go" })).rejects.toThrow(
      /"kid".*list that logic in the machine's `actors`/,
    );
    await restart((device) => device.kill(), { machine: machine.provide({ actors: { child } }) });
    await ask({ type: "go" });
    await restart((device) => device.stop());
    expect(it().snapshot.context.ref).toBe(it().snapshot.children.kid);
  });
});

test("every event of a step has its stamp, which no copy of an event shows", async () => {
  const note = assign({
    seen: ({ context, event }) => [...context.seen, [stampOf(event).wall, { ...event }]],
  });
  const machine = createMachine({
    context: { seen: [] },
    initial: "a",
    entry: note,
    on: { raised: { actions: note } },
    states: {
      a: {
        initial: "inner",
        onDone: { actions: note },
        states: {
          inner: { on: { go: { target: "end", actions: [note, raise({ type: "raised" })] } } },
          end: { type: "final" },
        },
      },
    },
  });
  const { world, ask, it } = await run(machine);
  const startedAt = world.wallMs;
  await world.advance(500);
  await ask({ type: "go" });
  expect(it().snapshot.context.seen).toEqual([
    [startedAt, { type: "xstate.init" }],
    [startedAt + 500, { type: "go" }],
    [startedAt + 500, { type: "raised" }],
    [startedAt + 500, { type: "xstate.done.state.(machine).a" }],
  ]);
});

test("a machine that takes any event hears nothing of its service", async () => {
  const heard = [];
  const { ask, device } = await run(
    createMachine({ on: { "*": { actions: ({ event }) => heard.push(event.type) } } }),
  );
  await ask({ type: "hello" });
  await device.stop();
  expect(heard).toEqual(["hello"]);
});

test("a machine's own action may be called `fail`, and may send to a ref", async () => {
  const machine = setup({
    actions: { fail: ({ self }) => self.send({ type: "failed" }) },
  }).createMachine({
    initial: "a",
    states: { a: { on: { go: { actions: "fail" }, failed: "b" } }, b: {} },
  });
  const { world, ask, device } = await run(machine);
  await ask({ type: "go" });
  await world.advance();
  expect(device.state("S/it")).toBe("b");
});

test("tasks can answer, reach a systemId and wait for a ref, and a burst at the start is heard whole", async () => {
  const heard = [];
  const bell = createMachine({
    initial: "still",
    states: { still: { on: { ring: "rung" } }, rung: {} },
  });
  const machine = createMachine({
    initial: "a",
    invoke: [
      { src: bell, systemId: "bell" },
      {
        id: "echo",
        src: fromCallback(({ receive, sendBack }) =>
          receive(({ type }) => sendBack({ type: `${type}!` })),
        ),
      },
    ],
    on: { "*": { actions: ({ event }) => heard.push(event.type) } },
    states: {
      a: {
        invoke: { src: fromEventObservable(() => of({ type: "one" }, { type: "two" })) },
        on: { one: "b" },
      },
      b: {
        entry: sendTo("echo", { type: "hey" }),
        invoke: {
          src: fromPromise(async ({ system }) => {
            system.get("bell").send({ type: "ring" });
            heard.push((await waitFor(system.get("bell"), ({ value }) => value === "rung")).value);
          }),
          onDone: "c",
        },
      },
      c: {},
    },
  });
  const { world, device } = await run(machine);
  await world.advance();
  expect([heard, device.state("S/it")]).toEqual([["two", "hey!", "rung"], "c"]);
});

test("an endless exchange of messages fails its service, and is named", async () => {
  const wall = createMachine({
    id: "wall",
    on: { ball: { actions: sendParent({ type: "ball" }) } },
  });
  const machine = createMachine({
    invoke: { id: "wall", src: wall },
    on: { ball: { actions: sendTo("wall", { type: "ball" }) } },
  });
  const { ask } = await run(machine);
  await expect(ask({ type: "ball" })).rejects.toThrow(
    "one event led to more than 10000 transitions",
  );
});

test("the probe for an untested XState passes on this one", () => {
  expect(probeXState).not.toThrow();
});

describe("a month of short jobs", () => {
  const job = createMachine({
    context: ({ input }) => ({ input }),
    initial: "working",
    states: { working: { after: { 1000: "done" } }, done: { type: "final" } },
  });

  /** What is held after a week, and after the month. */
  async function sizesUnder({ world, device, restart }, begin) {
    const sizes = [];
    for (let hour = 1; hour <= 30 * 24; hour++) {
      await begin(`job ${hour}`);
      if (hour % 100 === 0) await restart(ENDINGS[hour % 200 ? 0 : 1][1]);
      await world.advance(HOUR_MS);
      const { reader } = device.computer.disk;
      const longest = (actor) =>
        reader
          .marks(actor)
          .map(({ seq }) => reader.snapshot(actor, seq).body.length)
          .at(-1) ?? 0;
      if (hour === 210 || hour === 610)
        sizes.push([device.core.kernel.actors.size, reader.actors().length, longest("S/it")]);
    }
    return sizes;
  }

  test("leaves nothing of its children", async () => {
    const machine = setup({ actors: { job } }).createMachine({
      on: {
        begin: { actions: spawnChild("job", { id: ({ event }) => event.id }) },
        cancel: { actions: sendTo(({ event }) => event.id, { type: "cancel" }) },
      },
    });
    const device = await run(machine);
    const [early, late] = await sizesUnder(device, (id) => device.ask({ type: "begin", id }));
    expect(late[2] / early[2]).toBeCloseTo(1, 1);
    expect(Object.keys(device.it().snapshot.children)).toHaveLength(32);
    await device.ask({ type: "cancel", id: "job 720" });
    expect(device.errors()).toEqual([]);
  });

  test("leaves nothing of a job whose end has started the next", async () => {
    const refs = [];
    const machine = setup({ actors: { job } }).createMachine({
      initial: "working",
      states: {
        working: {
          invoke: { id: "job", src: "job", onDone: { target: "working", reenter: true } },
          exit: ({ self }) => void refs.push(new WeakRef(self.getSnapshot().children.job)),
        },
      },
    });
    const { world } = await run(machine);
    await world.advance(100_000);
    setFlagsFromString("--expose-gc");
    await new Promise(setImmediate);
    runInNewContext("gc")();
    expect(refs.length).toBeGreaterThan(50);
    expect(refs.filter((each) => each.deref()).length).toBeLessThan(10);
  });

  test("leaves nothing of a family's members", async () => {
    const device = await run(job, { keys: (_, stored) => stored });
    const [early, late] = await sizesUnder(device, async (key) => {
      expect(device.it().open(key, key).snapshot.context).toEqual({ input: key });
      await device.world.advance();
    });
    expect(late).toEqual(early);
    expect(device.device.computer.disk.reader.actors()).toEqual([
      "Controller/chronicle",
      "Controller/lifecycle",
      "S/lifecycle",
    ]);
  });

  test("a member that the config names stays finished", async () => {
    const { world, it, restart } = await run(job, { keys: () => ["once"] });
    await world.advance(1000);
    await restart((device) => device.kill());
    expect(it().get("once").snapshot.status).toBe("done");
  });
});

describe("removing a member", () => {
  const openOne = async () => {
    const started = await run(keeper, { keys: (_, stored) => stored });
    await started.ask({ type: "keep", data: { old: true } }, started.it().open("a"));
    return { ...started, remove: () => started.world.time.complete(started.it().remove("a")) };
  };

  test("is a promise, though the power is cut before the rest is erased", async () => {
    const { device, it, remove, restart } = await openOne();
    const { disk } = device.computer;
    disk.onCommit = (stage) => stage === "after" && (disk.failure = "disk full");
    await remove();
    disk.onCommit = disk.failure = undefined;
    await restart(() => device.cutPower());
    expect([it().all(), disk.reader.actors()]).toEqual([
      [],
      ["Controller/chronicle", "Controller/lifecycle", "S/lifecycle"],
    ]);
  });

  test("is refused on a full disk, and the member stays", async () => {
    const { device, it, remove } = await openOne();
    device.computer.disk.failure = "disk full";
    await expect(remove()).rejects.toMatchObject({ code: "ERROR_WRITE_ERROR" });
    expect(it().get("a").snapshot.context).toEqual({ old: true });
  });

  test("frees its key at once, on a slow disk too", async () => {
    const { device, ask, it, remove, restart } = await openOne();
    device.computer.disk.syncMs = 3000;
    await remove();
    await ask({ type: "keep", data: { fresh: true } }, it().open("a"));
    await restart(() => device.kill());
    expect(it().get("a").snapshot.context).toEqual({ fresh: true });
  });
});
