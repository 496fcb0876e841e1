// The simulated device on real files.
import { statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../../interop/lab/scratch.ts";
import { HOUR_MS } from "../../machines/contract/index.ts";
import { MIB } from "../../machines/values/index.ts";
import { loadJournal } from "../../transports/linux/journal/backups.ts";
import { fileStorage } from "../../transports/linux/journal/storage.ts";
import { dial, monitor, program, startLivingRoom } from "./casting.fixture.ts";

async function startOnFiles(plugins, limits?) {
  const file = scratch().path("journal.db");
  const ports = () => ({ storage: fileStorage(file, limits) });
  const room = await startLivingRoom(plugins, { ports });
  onTestFinished(() => room.device.stop());
  return { ...room, file };
}

test("two started DIAL apps are reopened from the files, and one is stopped by name", async () => {
  const names = ["YouTube", "Netflix"];
  const { device, phone } = await startOnFiles([
    dial(names.map((name) => ({ name, allowstop: true }))),
  ]);
  await phone.discover();
  for (const name of names) {
    await phone.launch(name);
    await device.call(`DIALServer.state@${name}`, "Started");
  }
  await device.stop();
  await device.start();

  expect(await phone.stop("Netflix")).toBe(200);
  expect(device.heard("DIALServer", "stop")).toEqual([{ application: "Netflix", parameters: "" }]);
  await device.call("DIALServer.state@Netflix", "Stopped");
  expect([await phone.state("YouTube"), await phone.state("Netflix")]).toEqual([
    "running",
    "stopped",
  ]);
  expect(device.heard("DIALServer", "start")).toHaveLength(2);
});

test("30 days of samples and restarts stay within a quota", async () => {
  const quota = { fileLimitBytes: 4 * MIB };
  const { world, device, apps, file } = await startOnFiles(
    [monitor({ callsign: "P", memory: 60, memorylimit: 50 * 1024 }), program("P", {}, "Activated")],
    quota,
  );
  const read = () => loadJournal(file, expect.unreachable);

  for (let hours = 0; hours < 30 * 24; hours += 4) {
    apps.P.processes[0].residentBytes = 60 * MIB;
    await world.advance(4 * HOUR_MS);
    expect(statSync(`${file}.3a`).size).toBeLessThan(quota.fileLimitBytes / 2);
  }
  expect(read().entries({ actor: "Monitor/watches/P", limit: 1 })).toHaveLength(1);
  expect(apps.P.launches).toHaveLength(1 + 30 * 6);
  expect((await device.call("Monitor.measurementdata@P")).count).toBeGreaterThan(43_000);
  expect(read().entries({ actor: "Monitor/probes/P" })).toEqual([]);
  expect(device.logs.filter(({ source }) => source === "journal")).toEqual([]);
});

test("within a small quota, history gives way to new limits", async () => {
  const { device } = await startOnFiles([monitor({ callsign: "P" }), program("P")], {
    fileLimitBytes: 64 * 1024,
  });
  for (let window = 1; window <= 1000; window++)
    await device.call("Monitor.restartinglimits@P", { window });
  await device.stop();
  await device.start();
  expect(await device.call("Monitor.restartinglimits@P")).toEqual({ limit: 0, window: 1000 });
  expect(device.logs.filter(({ source }) => source === "journal")).toEqual([]);
});

test("state that is over the quota is refused and reported, and the last setting holds", async () => {
  const { device } = await startOnFiles([program("P")], { fileLimitBytes: 32 * 1024 });
  async function persist(text) {
    await device.call("Controller.configuration@P", { command: "/apps/P", text });
    await device.call("Controller.persist", { callsign: "P" });
  }
  await persist("short");
  await expect(persist("x".repeat(40_000))).rejects.toMatchObject({ code: "ERROR_WRITE_ERROR" });
  expect(await device.call("Controller.configuration@P")).toMatchObject({ text: "short" });
  expect(device.logs).toContainEqual(
    expect.objectContaining({ source: "journal", level: "error" }),
  );
});
