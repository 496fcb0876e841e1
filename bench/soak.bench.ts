import { readdirSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "vitest";
import { frameOf, openConnection, pump, READ, WRITES } from "./load.ts";
import { median, residentMb, rounded } from "./measure.ts";
import { startDevice } from "./servers.ts";

const MINUTES = 10;

test("soak", async () => {
  const { pid, url, files, call, program } = await startDevice();
  const folder = files.path(".stormcell");
  // A log's draft can be renamed after the listing.
  const bytesOf = (name) => statSync(`${folder}/${name}`, { throwIfNoEntry: false })?.size ?? 0;
  const gauges = {
    "memory, MB": () => residentMb(pid),
    descriptors: () => readdirSync(`/proc/${pid}/fd`).length,
    "journal, MB": () =>
      readdirSync(folder).reduce((bytes, name) => bytes + bytesOf(name), 0) / 1e6,
  };
  const totals = { calls: 0, connections: 0 };
  const brief = { connections: 8, depth: 4, durationMs: 100 };
  const subscribeAndVanish = async () => {
    const { socket } = await openConnection(url);
    socket.write(frameOf("Controller.1.register", { event: "all", id: "soak" }));
    await sleep(100);
    socket.resetAndDestroy();
  };

  const readings = [];
  for (const endAt = Date.now() + MINUTES * 60_000; Date.now() < endAt;) {
    const answers = await Promise.all([
      pump(url, READ, brief),
      pump(url, WRITES, brief),
      subscribeAndVanish(),
    ]);
    await call("TimeSync.1.time", "2030-01-01T00:00:00Z");
    for (const verb of ["deactivate", "activate"])
      await call(`Controller.1.${verb}`, { callsign: "LocationSync" });
    await (await fetch(`${url}/apps/Sample`)).text();
    totals.calls += answers[0] + answers[1];
    totals.connections += 2 * brief.connections + 4;
    readings.push(Object.values(gauges).map((read) => read()));
    program.output = "";
  }

  const perMinute = readings.length / MINUTES;
  console.log(
    `${MINUTES} minutes, ${rounded(totals.calls)} calls and ${rounded(totals.connections)} connections. The median of each minute:`,
  );
  Object.keys(gauges).forEach((name, column) => {
    const minutes = Array.from({ length: MINUTES }, (_, minute) =>
      readings.slice(minute * perMinute, (minute + 1) * perMinute),
    );
    console.log(
      `| ${name} | ${minutes.map((rows) => rounded(median(rows.map((row) => row[column])))).join(" | ")} |`,
    );
  });
});
