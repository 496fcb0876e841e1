// The simulated device on a real SQLite file.
import { existsSync, statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../../interop/lab/scratch.ts";
import { HOUR_MS } from "../../machines/contract/index.ts";
import { MIB } from "../../machines/values/index.ts";
import { Connection } from "../../transports/linux/journal/connection.ts";
import { SqliteReader } from "../../transports/linux/journal/reader.ts";
import { sqliteStorage } from "../../transports/linux/journal/storage.ts";
import { dial, monitor, program, startLivingRoom } from "./casting.fixture.ts";

async function startOnSqlite(plugins, limits?) {
  const file = scratch().path("journal.db");
  const ports = () => ({ storage: sqliteStorage(file, limits) });
  const room = await startLivingRoom(plugins, { ports });
  onTestFinished(() => room.device.stop());
  return { ...room, file };
}

test("two started DIAL apps are reopened from SQLite, and one is stopped by name", async () => {
  const names = ["YouTube", "Netflix"];
  const { device, phone } = await startOnSqlite([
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

test("30 days of samples and restarts stay within a quota while a reader is open", async () => {
  const quota = { fileLimitBytes: 4 * MIB, walLimitBytes: 2 * MIB };
  const { world, device, apps, file } = await startOnSqlite(
    [monitor({ callsign: "P", memory: 60, memorylimit: 50 * 1024 }), program("P", {}, "Activated")],
    quota,
  );
  const reader = new SqliteReader(new Connection(file, "ro"));
  onTestFinished(() => reader.close());
  const sizeOf = (path) => (existsSync(path) ? statSync(path).size : 0);

  for (let hours = 0; hours < 30 * 24; hours += 4) {
    apps.P.processes[0].residentBytes = 60 * MIB;
    await world.advance(4 * HOUR_MS);
    expect(reader.entries({ actor: "Monitor/watches/P", limit: 1 })).toHaveLength(1);
    expect(sizeOf(file)).toBeLessThan(quota.fileLimitBytes / 2);
    expect(sizeOf(`${file}-wal`)).toBeLessThan(quota.walLimitBytes);
  }
  expect(apps.P.launches).toHaveLength(1 + 30 * 6);
  expect((await device.call("Monitor.measurementdata@P")).count).toBeGreaterThan(43_000);
  expect(reader.entries({ actor: "Monitor/probes/P" })).toEqual([]);
  expect(device.logs.filter(({ source }) => source === "journal")).toEqual([]);
});

test("at the quota, a new limit is refused and reported, and the last one holds", async () => {
  const { device } = await startOnSqlite([monitor({ callsign: "P" }), program("P")], {
    fileLimitBytes: 64 * 1024,
  });
  let acknowledged = 0;
  const fill = async () => {
    for (; acknowledged < 5000; acknowledged++) {
      await device.call("Monitor.restartinglimits@P", { window: acknowledged + 1 });
    }
  };
  await expect(fill()).rejects.toMatchObject({ code: "ERROR_WRITE_ERROR" });
  expect(await device.call("Monitor.restartinglimits@P")).toEqual({
    limit: 0,
    window: acknowledged,
  });
  expect(device.logs).toContainEqual(
    expect.objectContaining({ source: "journal", level: "error" }),
  );
});
