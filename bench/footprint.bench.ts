import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "vitest";
import { withSyncsOf } from "../interop/lab/disks.ts";
import { requirePrograms } from "../interop/lab/lab.ts";
import { Program } from "../interop/lab/program.ts";
import { scratch } from "../interop/lab/scratch.ts";
import { STORMCELL } from "../interop/lab/stormcell.ts";
import { App, NtpServer, World } from "../properties/index.ts";
import { fileStorage } from "../transports/linux/journal/storage.ts";
import { pump, READ, WRITES } from "./load.ts";
import {
  cpuSeconds,
  interleave,
  median,
  report,
  reportAlone,
  residentMb,
  writtenBytes,
} from "./measure.ts";
import { BARE, startBare, startDevice } from "./servers.ts";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

const BODY = '{"jsonrpc":"2.0","id":1,"method":"Controller.1.version"}';

/** From spawning a server to its first answer. It is then killed. */
async function firstAnswer(argvFor, cwd?) {
  const port = await freePort();
  const startedAt = performance.now();
  const program = new Program(argvFor(port), { cwd });
  for (let isAnswered = false; !isAnswered && program.isRunning;) {
    const socket = connect(port, "127.0.0.1");
    socket.write(
      `POST /jsonrpc HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${BODY.length}\r\n\r\n${BODY}`,
    );
    isAnswered = await once(socket, "data").then(
      () => true,
      () => sleep(1, false),
    );
    socket.destroy();
  }
  const value = performance.now() - startedAt;
  if (!program.isRunning) throw new Error(program.output);
  await program.stop("SIGKILL");
  return { value };
}

test("start", async ({ skip }) => {
  requirePrograms(skip, ["strace"]);
  const serve = (port) => [...STORMCELL, "serve", "--port", `${port}`];
  const busy = await startDevice();
  await pump(busy.url, WRITES, {
    connections: 32,
    depth: 32,
    calls: 1_000_000,
    durationMs: 600_000,
  });
  await busy.program.stop("SIGKILL");

  const onSlowDisk = (argvFor) => (port) => [...withSyncsOf(10), ...argvFor(port)];
  const serveBare = (port) => [...BARE, `${port}`];
  const { empty, bare, slow, slowBare, recovering } = await interleave(
    {
      empty: () => firstAnswer(serve, scratch().root),
      bare: () => firstAnswer(serveBare),
      slow: () => firstAnswer(onSlowDisk(serve), scratch().root),
      slowBare: () => firstAnswer(onSlowDisk(serveBare)),
      recovering: () => firstAnswer(serve, busy.files.root),
    },
    { rounds: 15 },
  );
  report("Start to first answer", " ms", empty, ["bare ws", bare], { atMost: 1.3 });
  report("The same when a sync takes 10 ms", " ms", slow, ["bare ws", slowBare], { atMost: 1.3 });
  report(
    "The same after a million events and SIGKILL",
    " ms",
    recovering,
    ["an empty start", empty],
    { atMost: 1.5 },
  );
});

test("idle", async () => {
  const pairs = [];
  while (pairs.length < 3) pairs.push({ device: await startDevice(), bare: await startBare() });
  for (const { device } of pairs)
    await device.call("Controller.1.activate", { callsign: "Sample" });
  // V8 gives back what the start has left over in a few full collections.
  await sleep(60_000);
  const before = pairs.map(({ device }) => cpuSeconds(device.pid));
  await sleep(60_000);

  const memoryOf = (who) => ({ value: median(pairs.map((pair) => residentMb(pair[who].pid))) });
  report("Idle memory, all services up", " MB", memoryOf("device"), ["bare ws", memoryOf("bare")], {
    atMost: 1.25,
  });
  const shares = pairs.map(
    ({ device }, index) => (100 * (cpuSeconds(device.pid) - before[index])) / 60,
  );
  reportAlone("Idle CPU, Monitor sampling each second", median(shares), "% of a core", {
    atMost: 0.5,
  });
  await Promise.all(pairs.map(({ device }) => device.program.stop()));
});

test("flood", async () => {
  const { pid, url } = await startDevice();
  await sleep(30_000);
  for (const [name, frames] of Object.entries({ reads: READ, writes: WRITES })) {
    const sizesMb = [];
    const sampling = setInterval(() => sizesMb.push(residentMb(pid)), 500);
    await pump(url, frames, { connections: 32, depth: 32, durationMs: 15_000 });
    clearInterval(sampling);
    const peakMb = Math.max(...sizesMb);
    reportAlone(`Memory at its peak in a flood of ${name}, 32x32`, peakMb, " MB", { atMost: 90 });
  }
});

test("a day of writes", async () => {
  // A real day would take a day. This one is simulated, and its journal is a real file.
  const world = new World();
  const storage = fileStorage(scratch().path("journal.db"));
  const plugins = [
    { classname: "TimeSync", configuration: { sources: ["127.0.0.1"], periodicity: 24 } },
    { classname: "Process", callsign: "App", configuration: { command: "app" } },
    {
      classname: "Monitor",
      configuration: { observables: [{ callsign: "App", memory: 1, operational: 1 }] },
    },
  ];
  const device = world.addDevice({ config: { plugins }, ports: () => ({ storage }) });
  const [app, ntp] = [new App(device, "app"), new NtpServer(world, device.host)];
  await device.start();
  await world.advance(1000);

  const writtenMb = () => writtenBytes() / 1e6;
  const before = writtenMb();
  await world.advance(24 * 3_600_000 + 60_000);
  if (app.copies !== 1 || ntp.requestsAtMs.length < 2)
    throw new Error("the device was not at work");
  reportAlone("Written in a day, Monitor sampling each second", writtenMb() - before, " MB", {
    atMost: 1,
  });
  await device.stop();
});
