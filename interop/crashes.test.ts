import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { fileStorage } from "../transports/linux/journal/storage.ts";
import { SeededRandom } from "../transports/simulated/random.ts";
import { buildShim } from "./lab/disks.ts";
import { openLab } from "./lab/lab.ts";
import { eventually } from "./lab/program.ts";
import { RealDevice, stormcell } from "./lab/stormcell.ts";

const DAY_MS = 86_400_000;
const DEFERRED = { classname: "TimeSync", configuration: { deferred: true } };

test("every acknowledged write survives SIGKILL, 25 times over", async () => {
  const random = new SeededRandom(7);
  const spares = ["A", "B", "C"];
  const device = new RealDevice({
    plugins: [
      DEFERRED,
      ...spares.map((callsign) => ({ ...DEFERRED, callsign, startmode: "Deactivated" })),
    ],
  });
  // Each writer counts upwards, so what is read back says which of its writes took effect.
  const writers = [
    {
      write: (day) => device.call("TimeSync.1.time", new Date(day * DAY_MS).toISOString()),
      read: async () => Math.floor(Date.parse(await device.call("TimeSync.1.time")) / DAY_MS),
    },
    ...spares.map((callsign) => ({
      async write(interval) {
        await device.call(`Controller.1.configuration@${callsign}`, { interval });
        await device.call("Controller.1.persist", { callsign });
      },
      read: async () => (await device.call(`Controller.1.configuration@${callsign}`)).interval,
    })),
  ].map((writer) => ({ ...writer, acknowledged: 0 }));

  await device.start();
  for (const writer of writers) await writer.write(0);
  for (let round = 0; round < 25; round++) {
    const writing = writers.map(async (writer) => {
      for (;;) {
        await writer.write(writer.acknowledged + 1);
        writer.acknowledged++;
      }
    });
    const ended = Promise.allSettled(writing);
    await sleep(20 + 150 * random.fraction());
    await device.kill();
    for (const { reason } of await ended) expect(reason.name).toBe("ConnectionError");

    await device.start();
    for (const writer of writers) {
      // The write in flight may have been committed without its answer getting out.
      expect([writer.acknowledged, writer.acknowledged + 1]).toContain(await writer.read());
    }
  }
  expect(writers[0].acknowledged).toBeGreaterThan(25);
}, 120_000);

test("a pending retry fires once and on time, through three SIGKILLs", async () => {
  const arrivals = [];
  // Echoing a request back with its origin filled in makes a reply of the wrong mode.
  const server = createSocket("udp4", (request, from) => {
    arrivals.push(performance.now());
    request.copy(request, 24, 40, 48);
    server.send(request, from.port, from.address);
  });
  onTestFinished(() => void server.close());
  await once(server.bind(0, "127.0.0.1"), "listening");
  const configuration = {
    sources: [`127.0.0.1:${server.address().port}`],
    retries: 1,
    interval: 8000,
  };
  const device = await new RealDevice({
    plugins: [{ classname: "TimeSync", configuration }],
  }).start();
  const state = async () => (await device.call("TimeSync.1.syncstatus")).state;
  await eventually(async () => (await state()).endsWith("retry"));

  for (let kills = 0; kills < 3; kills++) {
    await device.killOnceJournalled();
    await sleep(400);
    await device.start();
  }

  await eventually(async () => (await state()).endsWith("failed"));
  expect(arrivals).toHaveLength(2);
  expect(arrivals[1] - arrivals[0]).toBeGreaterThanOrEqual(7980);
  expect(arrivals[1] - arrivals[0]).toBeLessThan(9000);
});

test("a second process on the same journal is refused, and the first goes on", async () => {
  const device = await new RealDevice({ plugins: [DEFERRED] }).start();

  const second = await stormcell(["serve", "--config", device.files.path("config.json")]);

  expect(second.status).toBe(1);
  expect(second.output).toContain("journal.db is in use by another runtime");
  expect(await device.call("TimeSync.1.time", "2030-01-01T00:00:00Z")).toBe(null);
});

test("a damaged journal is kept aside and reported, and the device boots", async () => {
  const device = await new RealDevice({ plugins: [DEFERRED] }).start();
  await device.stop();
  device.files.write("state/journal.db.3a", "garbage ".repeat(1000));

  await device.start();

  expect(device.program.output).toMatch(/"error".*journal is damaged.*journal\.db\.3a\.damaged-1/);
  expect(await (await fetch(`${device.url}/healthz`)).json()).toMatchObject({ status: "degraded" });
  expect(await device.call("TimeSync.1.time", "2030-01-01T00:00:00Z")).toBe(null);
});

test("a really full disk fails writes, serves reads, and recovers when space returns", async ({
  skip,
}) => {
  const lab = await openLab(skip, ["mount"]);
  const box = await lab.host();
  const disk = lab.files.path("disk");
  await box.run(["mkdir", disk]);
  await box.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]);
  const device = await box.device({ persistentpath: disk, plugins: [DEFERRED] });
  await device.call("TimeSync.1.time", "2030-01-01T00:00:00Z");
  const changes = await device.listen("TimeSync", "timechanged");

  await box.start(["dd", "if=/dev/zero", `of=${disk}/ballast`, "bs=4k", "count=512"]).exited;
  await expect(device.call("TimeSync.1.time", "2040-01-01T00:00:00Z")).rejects.toMatchObject({
    code: "ERROR_WRITE_ERROR",
    message: expect.stringContaining("disk is full"),
  });
  expect(await device.call("TimeSync.1.time")).toMatch(/^2030/);
  expect((await fetch(`${device.url}/healthz`)).status).toBe(503);
  expect(changes).toEqual([]);

  await box.run(["rm", `${disk}/ballast`]);
  await device.call("TimeSync.1.time", "2050-01-01T00:00:00Z");
  await device.kill();
  await device.start();
  expect(await device.call("TimeSync.1.time")).toMatch(/^2050/);
});

test("a kill at any step of the very first start leaves a journal that is not damaged", async ({
  skip,
}) => {
  const shim = await buildShim(skip);
  // Each log's sync and rename, the folder and its parent, and the first commit in each log.
  for (let step = 1; step <= 8; step++) {
    const device = new RealDevice({ plugins: [DEFERRED] });
    const serve = ["serve", "--config", device.files.write("config.json", device.config)];
    expect((await stormcell(serve, shim({ KILL_AT_STEP: step }))).status).toBe("SIGKILL");

    const store = fileStorage(device.files.path("state/journal.db")).open();
    store.commit({ entries: [], snapshots: [], discards: [], meta: {} });
    store.close();
    expect(store.damage).toBeUndefined();
  }
});
