// The clock, random, names, files and storage ports. Nothing here sets a real clock.
import * as Effect from "effect/Effect";
import { describe, expect, test } from "vitest";
import { scratch } from "../../../interop/lab/scratch.ts";
import { createLinuxPorts } from "../../../transports/linux/index.ts";
import { fileStorage } from "../../../transports/linux/journal/storage.ts";
import { faultOf } from "./network.fixture.ts";
import { runSimulated } from "./simulated.fixture.ts";

const calledBack = (schedule) =>
  Effect.callback((resume) => void schedule(() => resume(Effect.void)));
const textOf = (content) => content && Buffer.from(content).toString();

const CONTRACT = {
  *"timers fire once, in order, and never early"({ clock }) {
    const [startMs, fired] = [clock.uptimeMs(), []];
    for (const delayMs of [240, -5, 120])
      clock.after(delayMs, () => fired.push([delayMs, clock.uptimeMs() - startMs >= delayMs]));
    expect(fired).toEqual([]);
    while (fired.length < 3) yield* calledBack((done) => clock.after(10, done));
    yield* calledBack((done) => clock.after(50, done));
    expect(fired).toEqual([
      [-5, true],
      [120, true],
      [240, true],
    ]);
  },

  *"what is cancelled never runs, and what is deferred runs later in order"({ clock }) {
    const ran = [];
    clock.after(1, () => ran.push("timer"))();
    clock.defer(() => ran.push("first"));
    clock.defer(() => ran.push("cancelled"))();
    const cancelLate = clock.defer(() => ran.push("second"));
    expect(ran).toEqual([]);
    yield* calledBack(clock.defer);
    cancelLate();
    yield* calledBack((done) => clock.after(20, done));
    expect(ran).toEqual(["first", "second"]);
  },

  *"both clocks move together, within one boot"({ clock }) {
    const [bootId, uptimeMs, wallMs] = [clock.bootId, clock.uptimeMs(), clock.wallMs()];
    yield* calledBack((done) => clock.after(300, done));
    expect(Math.abs(clock.wallMs() - wallMs - (clock.uptimeMs() - uptimeMs))).toBeLessThan(150);
    expect(wallMs).toBeGreaterThan(Date.UTC(2020, 0));
    expect(clock.bootId).toMatch(/\S/);
    expect(clock.bootId).toBe(bootId);
  },

  *"random values use all of their bits"({ random }) {
    const values = yield* Effect.sync(() => Array.from({ length: 200 }, () => random.uint32()));
    expect(values.filter((value) => value !== value >>> 0)).toEqual([]);
    expect(values.reduce((any, value) => any | value)).toBe(-1);
    expect(values.reduce((all, value) => all & value)).toBe(0);
    expect([0, 5].map((length) => random.bytes(length).length)).toEqual([0, 5]);
    expect(new Set(random.bytes(20_000)).size).toBe(256);
  },

  *"an address resolves to itself, and localhost to loopback"({ names }) {
    for (const address of ["192.0.2.7", "2001:db8::7"])
      expect(yield* names.resolve(address)).toEqual([address]);
    expect(yield* names.resolve("localhost")).toContain("127.0.0.1");
  },

  *"a file is missing, then holds exactly what was last written"({ files }, { file }) {
    expect(yield* files.read(file)).toBeUndefined();
    for (const text of ["a long first version", "short", ""]) {
      yield* files.replace(file, Buffer.from(text));
      expect(textOf(yield* files.read(file))).toBe(text);
    }
  },

  *"a file shares no memory with its writer or its readers"({ files }, { file }) {
    const written = Buffer.from("kept");
    yield* files.replace(file, written);
    written.fill(0);
    (yield* files.read(file)).fill(0);
    expect(textOf(yield* files.read(file))).toBe("kept");
  },

  *"a write that fails names the file, and leaves nothing"({ files }, { unwritable }) {
    const file = unwritable();
    expect(yield* faultOf(files.replace(file, Buffer.from("lost")))).toContain(
      `cannot write ${file}: `,
    );
    expect(yield* files.read(file)).toBeUndefined();
  },

  *"a journal has one writer at a time, and outlasts it"({ storage }) {
    const entries = [{ seq: 1, actor: "a", version: 1, now: 0, wall: 0, body: "{}" }];
    const batch = { entries, snapshots: [], discards: [], meta: {} };
    const first = yield* Effect.sync(() => storage.open());
    expect(() => storage.open()).toThrow("in use by another runtime");
    first.commit(batch);
    first.close();

    const second = storage.open();
    expect(() => first.commit({ ...batch, entries: [{ ...entries[0], seq: 2 }] })).toThrow(/./);
    expect(second.entries({})).toEqual(entries);
    second.close();
  },
};

describe.for(Object.entries(CONTRACT))("%s", ([, steps]) => {
  const scenario = Effect.fnUntraced(steps);

  test("on Linux", async () => {
    const { path } = scratch();
    const ports = { ...createLinuxPorts(), storage: fileStorage(path("journal.db")) };
    const places = { file: path("file"), unwritable: () => path("no such folder", "file") };
    await expect(Effect.runPromise(scenario(ports, places))).resolves.toBeUndefined();
  });

  test("simulated", async () => {
    const held = await runSimulated((ports, { files }) =>
      scenario(ports, {
        file: "/file",
        unwritable: () => ((files.failure = "read-only"), "/file"),
      }),
    );
    expect(held).toEqual({ timers: 0, resources: 0 });
  });
});
