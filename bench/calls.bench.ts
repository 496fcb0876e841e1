import { test } from "vitest";
import { withSyncsOf } from "../interop/lab/disks.ts";
import { requirePrograms } from "../interop/lab/lab.ts";
import { Program } from "../interop/lab/program.ts";
import { scratch } from "../interop/lab/scratch.ts";
import { frameOf, openConnection, pump, READ, WRITES } from "./load.ts";
import { interleave, report, reportAlone, throughput, writtenBytes } from "./measure.ts";
import { RELEASE, releasedCommand } from "./released.ts";
import { startBare, startDevice } from "./servers.ts";

/** Where the two differ by less than one round does from the next. */
const CLOSE_RACE = { rounds: 21 };

const calling =
  ({ pid, url }, frames, connections, depth) =>
  () =>
    throughput(pid, () => pump(url, frames, { connections, depth }));

test("reads", async () => {
  const [device, bare] = [await startDevice(), await startBare()];
  for (const [connections, depth] of [
    [1, 1],
    [32, 1],
    [32, 32],
  ]) {
    const { ours, peer } = await interleave(
      {
        ours: calling(device, READ, connections, depth),
        peer: calling(bare, READ, connections, depth),
      },
      CLOSE_RACE,
    );
    report(`Reads, ${connections}x${depth}`, "/s", ours, ["bare ws", peer], { atLeast: 0.9 });
  }
});

test("posts", async ({ skip }) => {
  requirePrograms(skip, ["wrk"]);
  const [device, bare] = [await startDevice(), await startBare()];
  const script = scratch().write(
    "post.lua",
    `wrk.method = "POST"\nwrk.body = '{"jsonrpc":"2.0","id":1,"method":"TimeSync.1.synctime"}'\n`,
  );
  const posting =
    ({ pid, url }) =>
    () =>
      throughput(pid, async () => {
        const output = await new Program([
          "wrk",
          "-t1",
          "-c32",
          "-d1s",
          "-s",
          script,
          `${url}/jsonrpc`,
        ]).succeed();
        if (/Non-2xx|errors/.test(output)) throw new Error(output);
        return Number(/(\d+) requests in/.exec(output)[1]);
      });
  const { ours, peer } = await interleave(
    { ours: posting(device), peer: posting(bare) },
    CLOSE_RACE,
  );
  report("Reads by POST, 32 connections", "/s", ours, ["bare node:http", peer], { atLeast: 0.9 });
});

/** As `calling`, with the bytes that the kernel has written for each call. */
const writing = (server, connections, depth) => async () => {
  const before = writtenBytes(server.pid);
  let calls;
  const work = async () => (calls = await pump(server.url, WRITES, { connections, depth }));
  return {
    ...(await throughput(server.pid, work)),
    bytes: (writtenBytes(server.pid) - before) / calls,
  };
};

test("writes", async () => {
  const [device, released] = [
    await startDevice(),
    await startDevice(scratch(), [], releasedCommand()),
  ];
  const bare = await startBare(device.files.path("bare.log"));
  const { single, singleBefore, served, many, manyBefore, reads } = await interleave({
    single: writing(device, 1, 1),
    singleBefore: writing(released, 1, 1),
    served: calling(bare, WRITES, 1, 1),
    many: writing(device, 32, 32),
    manyBefore: writing(released, 32, 32),
    reads: calling(device, READ, 32, 32),
  });
  report("Durable writes, 1x1", "/s", single, ["bare ws and one sync", served], { atLeast: 0.8 });
  report("Durable writes, 32x32", "/s", many, ["our reads", reads], { atLeast: 0.3 });
  for (const [load, ours, theirs] of [
    ["1x1", single, singleBefore],
    ["32x32", many, manyBefore],
  ]) {
    report(`Durable writes, ${load}`, "/s", ours, [RELEASE, theirs], { atLeast: 1 });
    const [bytes, before] = [{ value: ours.bytes }, { value: theirs.bytes }];
    report(`Written for a setting, ${load}`, " B", bytes, [RELEASE, before], { atMost: 1 });
  }
});

test("writes when a sync takes 10 ms, as on eMMC", async ({ skip }) => {
  requirePrograms(skip, ["strace"]);
  const device = await startDevice(scratch(), withSyncsOf(10));
  const released = await startDevice(scratch(), withSyncsOf(10), releasedCommand());
  for (const each of [1, 32]) {
    const { ours, theirs } = await interleave({
      ours: calling(device, WRITES, each, each),
      theirs: calling(released, WRITES, each, each),
    });
    const work = `Durable writes when a sync takes 10 ms, ${each}x${each}`;
    report(work, "/s", ours, [RELEASE, theirs]);
  }
});

/** Keeps a write under way, with `pauseMs` after each answer. Gives a function that ends that. */
async function keepWriting(url, pauseMs) {
  const writer = await openConnection(url);
  let writes = 0;
  const write = () => writer.socket.write(WRITES[writes++ % WRITES.length]);
  writer.onFrames = pauseMs > 0 ? () => setTimeout(write, pauseMs) : write;
  writer.socket.on("error", () => {});
  write();
  return () => writer.socket.destroy();
}

/** A second of reads, one at a time. */
async function timeReads(url) {
  const reader = await openConnection(url);
  const waitsMs = [];
  for (const endAt = performance.now() + 1000; performance.now() < endAt;) {
    const sentAt = performance.now();
    await new Promise((resolve) => ((reader.onFrames = resolve), reader.socket.write(READ[0])));
    waitsMs.push(performance.now() - sentAt);
  }
  reader.socket.destroy();
  const p99Ms = waitsMs.sort((a, b) => a - b)[Math.floor(0.99 * waitsMs.length)];
  return { value: waitsMs.length, p99Ms };
}

test("reads while each sync takes 10 ms, as on eMMC", async ({ skip }) => {
  requirePrograms(skip, ["strace"]);
  const { url } = await startDevice(scratch(), withSyncsOf(10));
  const { beside, alone } = await interleave({
    alone: () => timeReads(url),
    async beside() {
      const stop = await keepWriting(url, 0);
      return timeReads(url).finally(stop);
    },
  });
  const work = "Reads during a stream of writes, when a sync takes 10 ms";
  report(work, "/s", beside, ["reads alone", alone], { atLeast: 0.8 });
  reportAlone("The 99th percentile of those reads", beside.p99Ms, " ms", { atMost: 5 });
});

test.for([300, 3000])("reads while each sync takes %d ms", async (syncMs, { skip }) => {
  requirePrograms(skip, ["strace"]);
  const readingBesideWrites = async (prefix) => {
    const { url } = await startDevice(scratch(), prefix);
    // At a pace that leaves the CPU to the reads.
    await keepWriting(url, 20);
    return async () => ({ value: 1e6 / (await timeReads(url)).value });
  };
  const { slow, sound } = await interleave({
    slow: await readingBesideWrites(withSyncsOf(syncMs)),
    sound: await readingBesideWrites([]),
  });
  const work = `A read beside writes, when a sync takes ${syncMs} ms`;
  report(work, " µs", slow, ["a sound disk", sound], { atMost: 1.5 });
});

async function audienceOf({ pid, url }, { service, property, event, values }) {
  let awaited = 0;
  let onHeard;
  const expecting = (frames, act) =>
    new Promise((resolve) => (([awaited, onHeard] = [frames, resolve]), act()));
  const connections = [];
  while (connections.length <= 1000) connections.push(await openConnection(url));
  for (const connection of connections)
    connection.onFrames = (count) => (awaited -= count) === 0 && onHeard();
  const [speaker, ...subscribers] = connections;
  const register = frameOf(`${service}.1.register`, { event, id: "bench" });
  await expecting(1000, () => subscribers.forEach(({ socket }) => socket.write(register)));

  const writes = values.map((value) => frameOf(`${service}.1.${property}`, value));
  return () =>
    throughput(pid, async () => {
      for (let round = 0; round < 100; round++)
        await expecting(1001, () => speaker.socket.write(writes[round % writes.length]));
      return 100;
    });
}

test.for([
  {
    after: "a write",
    service: "LocationSync",
    property: "timezone",
    event: "timezonechanged",
    values: ["CET-1", "EET-2"],
  },
  {
    after: "setting the clock",
    service: "TimeSync",
    property: "time",
    event: "timechanged",
    values: ["2030-01-01T00:00:00Z"],
  },
])("notifications after $after", async (cause) => {
  const { ours, peer } = await interleave({
    ours: await audienceOf(await startDevice(), cause),
    peer: await audienceOf(await startBare(), cause),
  });
  report(
    `One notification to 1,000 subscribers, after ${cause.after}`,
    "/s",
    ours,
    ["bare ws", peer],
    { atLeast: 0.8 },
  );
});
