import { describe, expect, test } from "vitest";
import { HOUR_MS, MINUTE_MS } from "../../machines/contract/index.ts";
import { MIB } from "../../machines/values/index.ts";
import {
  livingRoom,
  monitor,
  program,
  startLivingRoom,
} from "../../properties/tests/casting.fixture.ts";
import { courierService } from "../../properties/tests/courier.fixture.ts";
import { World } from "../../properties/world/world.ts";

const THREE_A_MINUTE = { restart: { limit: 3, window: 60 } };
const LEAKY = { memory: 1, memorylimit: 50 * 1024 };

async function setUp(observable, { behaviour = {}, configuration = {}, ...options } = {}) {
  const room = livingRoom(
    [monitor({ callsign: "Player", ...observable }), program("Player", configuration, "Activated")],
    options,
  );
  const { device } = room;
  const app = Object.assign(room.apps.Player, behaviour);
  await device.start();
  await room.world.advance();
  return {
    ...room,
    app,
    actions: () => device.heard("Monitor", "action").map(({ action }) => action),
    status: async () => (await device.call("Monitor.status@Player"))[0],
    restarts: async () => (await device.call("Monitor.restartstatus@Player"))[0],
    crash: async (thenMs = 1000) => (app.crash(), room.world.advance(thenMs)),
  };
}

describe("measurements", () => {
  test("cover the whole tree, and start again after a reset", async () => {
    const behaviour = { helpers: 2, leakBytesPerSecond: MIB };
    const { world, device, status } = await setUp({ memory: 2 }, { behaviour });
    await world.advance(4500);
    const before = await status();
    expect(before.measurements).toMatchObject({
      resident: { min: 30 * MIB, max: 34 * MIB, average: 32 * MIB, last: 34 * MIB },
      process: { min: 3, max: 3, average: 3, last: 3 },
      operational: true,
      count: 3,
    });
    expect(await device.call("Monitor.resetstats", { callsign: "Player" })).toEqual(before);
    await world.advance(2000);
    expect((await status()).measurements).toMatchObject({ resident: { min: 36 * MIB }, count: 1 });
  });

  test("write nothing", async () => {
    const configuration = { health: "http://127.0.0.1:8080/" };
    const { world, device, status } = await setUp({ ...LEAKY, operational: 1 }, { configuration });
    const { reader } = device.computer.disk;
    const entries = reader.entries({}).length;
    await world.advance(10 * MINUTE_MS);
    expect((await status()).measurements.count).toBe(601);
    expect(reader.entries({})).toHaveLength(entries);
  });

  test("of an in-process service are the host's, and its limit draws one warning", async () => {
    const { world, device, deactivate, warnings } = await startLivingRoom([
      monitor({ callsign: "SwitchBoard", memory: 1, memorylimit: 1, operational: 1 }),
      { classname: "SwitchBoard" },
    ]);
    const measured = () => device.call("Monitor.measurementdata@SwitchBoard");
    await world.advance(5000);
    expect(await measured()).toMatchObject({ resident: { last: 60 * MIB }, operational: true });
    expect(warnings()).toEqual([expect.stringContaining("its memorylimit has no effect")]);
    await deactivate("SwitchBoard");
    await world.advance(5000);
    expect(await measured()).toMatchObject({ operational: false, count: 6 });
    expect(device.heard("Monitor", "action")).toEqual([]);
  });
});

describe("five processes that share 100 MiB, under a limit of 300", () => {
  const sharing = (more = {}) =>
    setUp(
      { memory: 1, memorylimit: 300 * 1024 },
      { behaviour: { helpers: 4, sharedBytes: 100 * MIB, ...more } },
    );

  test("are left alone, though their resident memory is more", async () => {
    const { world, actions, status } = await sharing();
    await world.advance(MINUTE_MS);
    expect([(await status()).measurements.resident.last, actions()]).toEqual([550 * MIB, []]);
  });

  test("are stopped by the first sample after a leak has taken them over it", async () => {
    const { world, actions } = await sharing({ leakBytesPerSecond: 40 * MIB });
    await world.advance(3500);
    expect(actions()).toEqual([]);
    await world.advance(1000);
    expect(actions()).toEqual(["Deactivate", "Activate"]);
  });

  test("are stopped soon after each has written to its copy", async () => {
    const { world, app, actions } = await sharing();
    await world.advance(1500);
    for (const process of app.processes) process.sharedBytes = 0;
    await world.advance(22_000);
    expect(actions()).toEqual(["Deactivate", "Activate"]);
  });
});

test("it waits for no subsystem, and only warns of a callsign that the config lacks", async () => {
  const { device, warnings } = await startLivingRoom([
    { callsign: "Controller", configuration: { subsystems: ["Time", "Network"] } },
    monitor({ callsign: "Ghost", memory: 1 }),
  ]);
  expect(warnings()).toEqual(["Ghost is observed, but the config has no such callsign"]);
  expect(await device.call("Monitor.measurementdata@Ghost")).toMatchObject({ operational: false });
});

describe("restart windows", () => {
  test("after a healthy day, a crash every 3 s gets three restarts and a visible end", async () => {
    const { world, device, app, crash, actions, restarts } = await setUp(THREE_A_MINUTE);
    await world.advance(24 * HOUR_MS);
    app.crashAfterMs = 3000;
    await crash(30_000);
    expect(actions()).toEqual(["Activate", "Activate", "Activate", "StoppedRestarting"]);
    expect(device.state("Monitor/watches/Player")).toBe(
      "service.gaveUp, memoryWindow.empty, operationalWindow.full",
    );
    expect(await restarts()).toMatchObject({
      state: "gaveUp",
      used: { memory: 0, operational: 3 },
      restarts: ["00", "03", "06"].map((s) => ({ time: `2026-01-02T00:00:${s}Z` })),
    });
    await world.advance(HOUR_MS);
    expect(app.launches).toHaveLength(4);
  });

  test("slide: only the restarts of the last window count", async () => {
    const { crash, actions } = await setUp(THREE_A_MINUTE);
    for (const pauseMs of [50_000, 5000, 6000, 1000]) await crash(pauseMs);
    expect(actions()).toEqual(Array(4).fill("Activate"));
    await crash();
    expect(actions().at(-1)).toBe("StoppedRestarting");
  });

  test("of 0 seconds never move on", async () => {
    const { crash, actions } = await setUp({ restart: { limit: 1 } });
    await crash(100 * HOUR_MS);
    await crash();
    expect(actions()).toEqual(["Activate", "StoppedRestarting"]);
  });

  test("are separate for memory and operational failures", async () => {
    const restart = { memory: { limit: 1, window: 60 }, operational: { limit: 2, window: 60 } };
    const { world, app, crash, restarts } = await setUp({ ...LEAKY, restart });
    const bloat = () => ((app.processes[0].residentBytes = 51 * MIB), world.advance(2000));
    await crash();
    await bloat();
    await crash();
    expect(await restarts()).toMatchObject({
      state: "running",
      used: { memory: 1, operational: 2 },
    });
    await bloat();
    expect(await restarts()).toMatchObject({ state: "gaveUp", memorylimit: 51_200 });
  });

  test("with limit 0 never fill, and back off until the service lasts", async () => {
    const { world, app, crash } = await setUp({}, { behaviour: { crashAfterMs: 0 } });
    await world.advance(3 * MINUTE_MS);
    const pausesMs = app.launches.slice(1).map(({ atMs }, at) => atMs - app.launches[at].atMs);
    expect(pausesMs.slice(0, 11)).toEqual([
      100, 200, 400, 800, 1600, 3200, 6400, 12_800, 25_600, 30_000, 30_000,
    ]);
    app.crashAfterMs = Infinity;
    await world.advance(3 * MINUTE_MS);
    await crash(100);
    expect(app.copies).toBe(1);
  });

  test("start afresh with a manual activation, and ignore a requested deactivation", async () => {
    const { world, crash, activate, deactivate, actions } = await setUp({ restart: { limit: 1 } });
    await crash();
    await crash();
    await activate("Player");
    await crash();
    await deactivate("Player");
    await world.advance(MINUTE_MS);
    expect(actions()).toEqual(["Activate", "StoppedRestarting", "Activate"]);
  });

  test("do not count a restart that a deactivation called off", async () => {
    const { world, app, crash, deactivate, restarts, actions } = await setUp(THREE_A_MINUTE);
    await crash(50);
    await deactivate("Player");
    await world.advance(MINUTE_MS);
    expect([app.copies, actions(), (await restarts()).state]).toEqual([0, [], "inactive"]);
  });

  test("count a restart that cannot start", async () => {
    const { device, crash, actions } = await setUp({ restart: { limit: 2, window: 60 } });
    device.computer.processes.installed.clear();
    await crash();
    expect(actions()).toEqual(["Activate", "Activate", "StoppedRestarting"]);
  });

  test.for(["kill", "cutPower", "stop"])("survive a %s, as limits do", async (interrupt) => {
    const { device, crash, actions, status } = await setUp({ ...LEAKY, ...THREE_A_MINUTE });
    await crash();
    await device.call("Monitor.restartlimits", { callsign: "Player", operational: { limit: "2" } });
    await device[interrupt]();
    await device.start();
    expect((await status()).restart).toEqual({
      limit: 2,
      window: 60,
      memory: { limit: 3, window: 60 },
      operational: { limit: 2, window: 60 },
    });
    await crash();
    await crash();
    expect(actions()).toEqual(["Activate", "Activate", "StoppedRestarting"]);
  });
});

describe("limits", () => {
  test("set during a sample hold, until the file's own change", async () => {
    let during = () => {};
    const ports = ({ processes }) => ({
      processes: { ...processes, measure: (tree) => (during(), processes.measure(tree)) },
    });
    const { world, device, status } = await setUp({ memory: 1, ...THREE_A_MINUTE }, { ports });
    const acknowledged = new Promise((resolve) => {
      const limits = { callsign: "Player", restart: { limit: 7 } };
      during = () => resolve(device.send("Monitor.restartlimits", limits));
    });
    await world.time.complete(acknowledged);
    during = () => {};
    expect((await status()).restart).toMatchObject({ limit: 7, window: 60 });
    device.kill();
    await device.start();
    expect((await status()).restart).toMatchObject({ limit: 7, window: 60 });

    await device.stop();
    device.options.config.plugins[0] = monitor({ callsign: "Player", restart: { limit: 1 } });
    await device.start();
    expect((await status()).restart).toMatchObject({ limit: 1, window: 0 });
  });

  test("that cannot be written are not acknowledged", async () => {
    const { device, status } = await setUp(THREE_A_MINUTE);
    device.computer.disk.failure = "no space";
    await expect(
      device.call("Monitor.restartlimits", { callsign: "Player", restart: { limit: 9 } }),
    ).rejects.toMatchObject({ code: "ERROR_WRITE_ERROR" });
    expect((await status()).restart.limit).toBe(3);
  });
});

test.for([
  [8000, 8000],
  [Infinity, 10_000],
])(
  "a leaky child that needs %d ms to go is replaced after %d ms",
  async ([exitDelayMs, goneMs]) => {
    const behaviour = { leakBytesPerSecond: 100 * MIB, exitDelayMs };
    const { world, device, app } = await setUp({ ...LEAKY, ...THREE_A_MINUTE }, { behaviour });
    await world.until(() => app.launches.length === 2);
    const stopped = device.notices.find(({ params }) => params?.action === "Deactivate");
    expect(stopped.params).toEqual({
      callsign: "Player",
      action: "Deactivate",
      reason: "EXCEEDED_MEMORY",
    });
    expect(app.launches[1].atMs - stopped.atMs).toBeGreaterThan(goneMs);
    expect(app.launches[1].atMs - stopped.atMs).toBeLessThanOrEqual(goneMs + 200);
    expect(app.mostAtOnce).toBe(1);
  },
);

describe("a health check", () => {
  test.for([
    ["http://127.0.0.1:8080/", ({ app }) => app.hang(), "no answer in 5 s"],
    [
      "http://127.0.0.1:8080/",
      ({ device }) => device.host.webServers.set(8080, () => ({ status: 503, body: [] })),
      "it answered 503",
    ],
    ["tcp://127.0.0.1:8080", ({ device }) => device.host.webServers.clear(), "connection refused"],
  ])("at %s that fails is an operational failure: case %#", async ([health, spoil, cause]) => {
    const room = await setUp({ operational: 1 }, { configuration: { health } });
    await room.world.advance(MINUTE_MS);
    expect(room.actions()).toEqual([]);
    spoil(room);
    await room.world.advance(MINUTE_MS);
    expect(room.device.heard("Monitor", "statuschanged")).toEqual([
      { callsign: "Player", action: "Deactivated", reason: "NotOperational" },
      { callsign: "Player", action: "Activated" },
    ]);
    expect(JSON.stringify(room.device.logs)).toContain(cause);
  });

  test("waits out the grace, and with a negative interval never restarts", async () => {
    const configuration = { health: "tcp://127.0.0.1:1", healthgrace: 30 };
    const { world, app, actions } = await setUp({ operational: -1 }, { configuration });
    await world.advance(29_000);
    expect(actions()).toEqual([]);
    await world.advance(MINUTE_MS);
    expect([actions(), app.copies]).toEqual([["Deactivate"], 0]);
  });
});

test("switched off, it pays a restart that it owes and leaves the rest to the supervisor", async () => {
  const { world, app, crash, deactivate } = await setUp(THREE_A_MINUTE);
  await crash(50);
  await deactivate("Monitor");
  await world.advance(1000);
  await crash();
  expect([app.launches.length, app.copies]).toEqual([3, 1]);
});

test("the dialects r4 and r5 use Thunder's words", async () => {
  const options = { host: { dialect: "r5" }, behaviour: { leakBytesPerSecond: 100 * MIB } };
  const { world, device } = await setUp({ ...LEAKY, restart: { limit: 1, window: 60 } }, options);
  await world.advance(10_000);
  const words = (event) =>
    device.heard("Monitor", event).map(({ action, reason }) => [action, reason]);
  expect(words("action").slice(1)).toEqual([
    ["Activate", "Automatic"],
    ["Deactivate", "MemoryExceeded"],
    ["StoppedRestaring", "1 attempts failed within the restart window"],
  ]);
  expect(words("statuschanged").slice(1)).toEqual([
    ["Activated", undefined],
    ["Deactivated", "ExceededMemory"],
    ["RestartingStopped", undefined],
  ]);
});

test("a service without a check is asked at every tenth interval, until it has one", async () => {
  const checks = [];
  let traits = {};
  const world = new World();
  const plugins = [{ classname: "Courier" }, monitor({ callsign: "Courier", operational: 1 })];
  const services = [courierService({ traits: () => traits })];
  await world.addDevice({ config: { plugins }, services }).start();
  await world.advance(1500);
  traits = { checkHealth: async () => void checks.push(true) };
  await world.advance(9000);
  expect(checks).toHaveLength(0);
  await world.advance(3000);
  expect(checks).toHaveLength(3);
});
