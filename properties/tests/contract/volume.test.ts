// The journal's file port: what the simulated folder does, a real one does too.
import { describe, expect, onTestFinished, test } from "vitest";
import { scratch } from "../../../interop/lab/scratch.ts";
import { runBlocking, runInBackground } from "../../../transports/journal/work.ts";
import { LinuxVolume } from "../../../transports/linux/journal/volume.ts";
import { SeededRandom } from "../../../transports/simulated/random.ts";
import { SimulatedFolder } from "../../../transports/simulated/volume.ts";

function* make(volume, name, text) {
  const file = yield* volume.open(name, "create");
  yield* file.write(Buffer.from(text), 0);
  yield* file.sync();
  return file;
}

function* textOf(volume, name) {
  return (yield* volume.read(name))?.toString();
}

function* codeOf(work) {
  try {
    yield* work;
  } catch (error) {
    return error.code;
  }
}

const CONTRACT = {
  *"bytes are written in place and beyond the end, and cut off"(volume) {
    const file = yield* make(volume, ".a", "hello");
    yield* file.write(Buffer.from("LL"), 2);
    yield* file.write(Buffer.from("!"), 7);
    expect(yield* textOf(volume, ".a")).toBe("heLLo\0\0!");
    expect(file.hasName()).toBe(true);
    yield* file.truncate(3);
    yield* file.truncate(4);
    yield* file.close();
    expect([yield* textOf(volume, ".a"), (yield* volume.stat(".a")).sizeBytes]).toEqual([
      "heL\0",
      4,
    ]);
  },
  *"making a file empties one that is there"(volume) {
    yield* (yield* make(volume, "", "long text")).close();
    yield* (yield* make(volume, "", "new")).close();
    expect(yield* textOf(volume, "")).toBe("new");
  },
  *"a file that is missing cannot be opened or renamed, and is no failure otherwise"(volume) {
    yield* volume.remove(".a");
    expect([yield* volume.stat(".a"), yield* volume.read(".a")]).toEqual([undefined, undefined]);
    expect(yield* codeOf(volume.open(".a", "existing"))).toBe("ENOENT");
    expect(yield* codeOf(volume.rename(".a", ".b"))).toBe("ENOENT");
  },
  *"a rename replaces a file, which lives on under a link and for those who have it open"(volume) {
    const [old, draft] = [yield* make(volume, ".a", "old"), yield* make(volume, ".a-new", "new")];
    yield* volume.link(".a", ".kept");
    expect(yield* codeOf(volume.link(".a-new", ".kept"))).toBe("EEXIST");
    yield* volume.rename(".a-new", ".a");
    yield* volume.syncFolder();
    yield* old.write(Buffer.from("O"), 0);
    expect([yield* textOf(volume, ".a"), yield* textOf(volume, ".kept")]).toEqual(["new", "Old"]);
    expect((yield* volume.stat(".a")).identity).toBe(draft.identity);
    expect(draft.identity).not.toBe(old.identity);
    expect(old.hasName()).toBe(false);
    expect((yield* volume.list()).filter((name) => name !== ".lock").sort()).toEqual([
      ".a",
      ".kept",
    ]);
    expect(yield* volume.room()).toBeGreaterThan(0);
    for (const file of [old, draft]) yield* file.close();
  },
  *"one has the claim at a time"(volume, other) {
    expect(yield* codeOf(other.claim())).toBe("ERROR_UNAVAILABLE");
    yield* volume.claim();
    volume.release();
    expect(yield* codeOf(other.claim())).toBeUndefined();
  },
};

function onLinux() {
  const path = scratch().path("new/folder/journal.db");
  return [new LinuxVolume(path), new LinuxVolume(path)];
}

function simulated() {
  const folder = new SimulatedFolder(new SeededRandom(1));
  return [folder.mount(), folder.mount()];
}

describe.for(Object.entries(CONTRACT))("%s", ([, steps]) => {
  test.for([
    ["on Linux", onLinux, runInBackground],
    ["on Linux, blocking", onLinux, runBlocking],
    ["simulated", simulated, runBlocking],
  ])("%s", async ([, mount, run]) => {
    const volumes = mount();
    onTestFinished(() => volumes.forEach((volume) => volume.release()));
    await run(volumes[0].claim());
    expect(await run(steps(...volumes))).toBeUndefined();
  });
});
