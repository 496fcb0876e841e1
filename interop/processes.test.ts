import { cpSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { monitor, program } from "../properties/tests/casting.fixture.ts";
import { isAlive, readStat } from "../transports/linux/proc.ts";
import { eventually } from "./lab/program.ts";
import { RealDevice } from "./lab/stormcell.ts";

/** It ignores SIGTERM, and has one helper in its group and one that has left for a session. */
const STUBBORN = {
  command: "sh",
  args: [
    "-c",
    `trap '' TERM; sleep 60 & a=$!; setsid sleep 60 & echo "pids $$ $a $!"; exec sleep 60`,
  ],
  stoptimeout: 0.3,
};

async function startStubborn(startmode) {
  const device = await new RealDevice({ plugins: [program("App", STUBBORN, startmode)] }).start();
  await device.call("Controller.1.activate", { callsign: "App" });
  return { device, first: await treeOf(device) };
}

async function treeOf(device) {
  const [, pids] = await device.program.waitFor(/"source":"App","message":"pids ([\d ]+)"/);
  const tree = pids.split(" ").map((pid) => readStat(Number(pid)));
  onTestFinished(() => tree.filter(isAlive).forEach(({ pid }) => process.kill(pid, "SIGKILL")));
  return tree;
}

test("a deactivation is answered only when the whole tree is gone", async () => {
  const { device, first } = await startStubborn("Deactivated");
  expect(first.filter(isAlive)).toHaveLength(3);
  await device.call("Controller.1.deactivate", { callsign: "App" });
  expect(first.filter(isAlive)).toEqual([]);
});

test("after SIGKILL, the next run ends the old copy before it starts one", async () => {
  const { device, first } = await startStubborn("Activated");
  await device.kill();
  expect(first.filter(isAlive)).toHaveLength(3);
  await device.start();
  expect(first.filter(isAlive)).toEqual([]);
  const second = await treeOf(device);
  expect(await device.stop()).toBe(0);
  expect(second.filter(isAlive)).toEqual([]);
});

test("after SIGKILL, a program that is not to run again is no orphan", async () => {
  const { device, first } = await startStubborn("Deactivated");
  await device.kill();
  await device.start();
  await eventually(() => !first.some(isAlive));
  expect(device.program.output).not.toContain("pids");
});

test("a second runtime, even on a copy of the journal, leaves the first one's program alone", async () => {
  const { device, first } = await startStubborn("Activated");
  const twin = new RealDevice({ plugins: device.config.plugins });
  // A draft of the second copy can be renamed after the listing.
  const filter = (path) => !path.endsWith(".copy-new");
  cpSync(device.config.persistentpath, twin.config.persistentpath, { recursive: true, filter });
  await treeOf(await twin.start());
  await twin.stop();
  expect(first.filter(isAlive)).toHaveLength(3);
});

test("a launch script may write to /dev/stderr, and leave its app in the background", async () => {
  const script = 'set -e; echo hi > /dev/stderr; setsid sleep 60 & echo "pids $!" > /dev/stdout';
  const configuration = { command: "sh", args: ["-c", script], lifetime: "tree" };
  const device = await new RealDevice({
    plugins: [program("App", configuration, "Activated")],
  }).start();
  const stateOfApp = async () => [await device.call("Controller.1.status@App")].flat()[0];
  const [app] = await treeOf(device);
  await device.program.waitFor(/"message":"hi","stream":"stderr"/);
  await eventually(async () => (await device.call("App.1.status")).pid === app.pid);
  await sleep(200);
  expect([isAlive(app), (await stateOfApp()).state]).toEqual([true, "activated"]);

  process.kill(app.pid, "SIGTERM");
  await eventually(async () => (await stateOfApp()).state === "deactivated");
  expect((await stateOfApp()).reason).toBe("Automatic");
});

test("five processes that share 100 MB are within a limit of 300, and over one of 90", async () => {
  // Each subshell is a fork, which shares the pages of the variable.
  const script = `pages=$(head -c 100000000 /dev/zero | tr '\\0' x)
    for helper in 1 2 3 4; do (sleep 60; :) & done; echo forked; wait`;
  const limited = (memorylimit) =>
    monitor({ callsign: "App", memory: 0.05, memorylimit, operational: -60 });
  const device = await new RealDevice({
    plugins: [
      program("App", { command: "sh", args: ["-c", script] }, "Activated"),
      { ...limited(300_000), startmode: "Deactivated" },
      { ...limited(90_000), callsign: "Strict", startmode: "Deactivated" },
    ],
  }).start();
  onTestFinished(() => device.stop());
  await device.program.waitFor(/forked/);
  await device.call("Controller.1.activate", { callsign: "Monitor" });
  const measured = () => device.call("Monitor.1.measurementdata@App");
  await eventually(async () => (await measured()).resident.last > 500e6);
  const { count } = await measured();
  await eventually(async () => (await measured()).count > count + 3);
  expect((await measured()).operational).toBe(true);

  await device.call("Controller.1.activate", { callsign: "Strict" });
  const [, kib] = await device.program.waitFor(/it uses (\d+) KiB, and its limit is 90000/);
  expect(Number(kib)).toBeLessThan(300_000);
});

test("a real server that hangs fails its health check, and is replaced", async () => {
  const SERVER = `require("node:http").createServer((_, reply) => reply.end())
    .listen(Number(process.env.PORT), "127.0.0.1", () => console.log("serving"))`;
  const spare = await new RealDevice({}).start();
  const { port } = new URL(spare.url);
  await spare.stop();
  const configuration = {
    command: process.execPath,
    args: ["-e", SERVER],
    env: { PORT: port },
    health: `http://127.0.0.1:${port}/`,
    healthgrace: 3,
    healthtimeout: 1,
  };
  const device = await new RealDevice({
    plugins: [
      monitor({ callsign: "App", operational: 0.2 }),
      program("App", configuration, "Activated"),
    ],
  }).start();
  onTestFinished(() => device.stop());
  await device.program.waitFor(/serving/);
  const hung = readStat((await device.call("App.1.status")).pid);
  process.kill(hung.pid, "SIGSTOP");

  await device.program.waitFor(/health check failed: no answer in 1 s[^]*serving/);
  expect(isAlive(hung)).toBe(false);
});
