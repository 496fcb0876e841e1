import { describe, expect, test } from "vitest";
import { KIB } from "../../machines/values/index.ts";
import { disk } from "./disk.fixture.ts";
import { batch, entry } from "./records.fixture.ts";
import { HISTORY, NAMES, sample } from "./released/samples.fixture.ts";

const INHERITED = HISTORY.slice(50);
const OURS = entry(66, "a", "written in format 3");

function lay({ folder }, files) {
  for (const [part, name] of Object.entries(NAMES))
    folder.put(name, files[part]?.length ? files[part] : undefined);
}

/** It has taken over a released journal, and added to it. */
function upgraded(name = "closed") {
  const made = disk();
  lay(made, sample(name));
  made.reopen().commit(batch({ entries: [OURS], meta: { name: "new" } }));
  return made;
}

test.for(["closed", "killed", "backup"])(
  "a power cut at any step of the takeover loses nothing, and leaves the old files be: %s",
  (name) => {
    const files = sample(name);
    let hasEnded = false;
    for (let trial = 0; !hasEnded; trial++) {
      const made = disk({}, trial);
      const { folder, reopen, read } = made;
      lay(made, files);
      let left = Math.floor(trial / 8);
      const trap = folder.steps$.subscribe(() => left-- === 0 && folder.cutPower());
      try {
        reopen().commit(batch({ entries: [OURS] }));
      } catch {
        // The power is gone.
      }
      hasEnded = left >= 0;
      trap.unsubscribe();
      folder.cutPower();

      const store = reopen();
      expect([store.damage, store.entries({ through: 65 })]).toEqual([undefined, INHERITED]);
      expect(store.entries({ after: 65 })).toBeOneOf(hasEnded ? [[OURS]] : [[OURS], []]);
      expect(files.database.equals(read("")) && files.log.equals(read("-wal") ?? Buffer.of())).toBe(
        true,
      );
    }
  },
);

test("the feed gets another name, since a released build would use the same numbers again", () => {
  const made = disk();
  lay(made, sample("closed"));
  expect(made.reopen().meta("name")).toBeUndefined();
});

describe("after the takeover", () => {
  test("a released build that has added to its files wins, once", () => {
    const made = upgraded();
    lay(made, sample("returned"));
    const store = made.reopen();
    expect(store.entries({ after: 65 })).toEqual([entry(66, "a", "x".repeat(200))]);
    store.commit(batch({ entries: [entry(67)] }));
    expect(made.reopen().entries({ after: 65 })).toHaveLength(2);
  });

  test("so does a backup that is put in their place", () => {
    const made = upgraded();
    made.folder.put("", sample("backup").database);
    expect(made.reopen().entries({})).toEqual(INHERITED);
  });

  test.for([
    ["a checkpoint", () => sample("closed")],
    ["their removal", () => ({})],
    ["the loss of the database", ({ log, copy }) => ({ log, copy })],
    ["the loss of the log", ({ database, copy }) => ({ database, copy })],
    ["the loss of all but the database", ({ database }) => ({ database })],
    ["a zeroed header", (files) => (files.database.fill(0, 0, 100), files)],
    ["a broken log", (files) => (files.log.fill(0xff, 100, 9000), files)],
    ["garbage", () => ({ database: Buffer.alloc(9000, "garbage ") })],
  ])("%s changes nothing", ([, change]) => {
    const made = upgraded("killed");
    lay(made, change(sample("killed")));
    made.reopen().commit(batch({}));
    const store = made.reopen();
    expect([store.damage, store.entries({})]).toEqual([undefined, [...INHERITED, OURS]]);
  });

  test("nor do old files that go away and come back", () => {
    const made = upgraded();
    for (const files of [{}, sample("closed")]) {
      lay(made, files);
      made.reopen().commit(batch({}));
    }
    expect(made.reopen().entries({ after: 65 })).toEqual([OURS]);
  });

  test("nor does damage that brings a commit to light which a power cut had torn", () => {
    const [made, files] = [disk(), sample("returned")];
    const log = Buffer.from(files.log).fill(
      0,
      files.log.length - 4096 - 20,
      files.log.length - 4096 - 16,
    );
    lay(made, { ...files, log, copy: undefined });
    const store = made.reopen();
    expect(store.entries({})).toEqual(INHERITED);
    store.commit(batch({ entries: [OURS] }));
    lay(made, { ...files, log: Buffer.from(log).fill(0, 0, 32) });
    expect(made.reopen().entries({ after: 65 })).toEqual([OURS]);
  });

  test("with both logs lost, the old files are better than nothing, and that is said", () => {
    const made = upgraded();
    for (const name of [".3a", ".3b"]) made.folder.put(name, Buffer.alloc(5000));
    const store = made.reopen();
    expect([store.entries({}), store.damage.lost]).toEqual([INHERITED, ["a", "b"]]);
  });

  test("the old files go when room is needed, and only then", () => {
    const { folder, reopen, names } = upgraded();
    folder.capacityBytes = folder.usedBytes + 30 * KIB;
    const store = reopen();
    store.commit(batch({ entries: [entry(67)] }));
    expect(names()).toContain("");
    store.commit(batch({ entries: [entry(68, "a", "x".repeat(20 * KIB))] }));
    expect(names()).toEqual([".3a", ".3b"]);
  });
});

test("on a disk that format 2 has filled, its second copy makes way for the takeover", () => {
  const made = disk();
  lay(made, sample("killed"));
  made.folder.capacityBytes = made.folder.usedBytes;
  made.reopen().commit(batch({ entries: [OURS] }));
  made.folder.cutPower();
  expect(made.reopen().entries({})).toEqual([...INHERITED, OURS]);
});

test("with room for one log only, the old files then make way for the other", () => {
  const made = disk();
  lay(made, sample("backup"));
  made.folder.capacityBytes = made.folder.usedBytes + 42 * KIB;
  const store = made.reopen();
  store.commit(batch({ entries: [OURS] }));
  expect([store.copyFailure, made.names()]).toEqual([undefined, [".3a", ".3b"]]);
});

test("with no room to take it over, the only file stays", () => {
  const made = disk();
  lay(made, sample("backup"));
  made.folder.capacityBytes = made.folder.usedBytes;
  expect(() => made.reopen().commit(batch({ entries: [OURS] }))).toThrow("the disk is full");
  expect(made.reopen().entries({})).toEqual(INHERITED);
});
