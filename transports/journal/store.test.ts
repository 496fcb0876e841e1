// The store on a simulated folder, where every step can fail or be the last.
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { KIB } from "../../machines/values/index.ts";
import { Records } from "../../runtime/journal/records.ts";
import { readHistory } from "../../runtime/journal/replay.ts";
import { SeededRandom } from "../simulated/random.ts";
import { disk } from "./disk.fixture.ts";
import { batch, entry, snapshot } from "./records.fixture.ts";

const stateOf = (reader) => reader.actors().map((actor) => [actor, readHistory(reader, actor)]);
const failing = (code, test) => (step, name) => (test(step, name) ? code : undefined);
const isSync = (step) => step.startsWith("sync");

/** A batch as a ledger makes it: now and then with a snapshot, and then with less of the past. */
function setting(seq, { actor = "a", bytes = 300, every = 20, keeps = 4 } = {}) {
  const entries = [entry(seq, actor, "x".repeat(bytes))];
  if (seq % every !== 0) return batch({ entries });
  const discards = [{ actor, seq: seq - keeps * every }];
  return batch({ entries, snapshots: [snapshot(seq, actor)], discards });
}

function after(state, next) {
  const records = Records.of({
    entries: state.flatMap(([, { tail }]) => tail),
    snapshots: state.flatMap(([, { snapshot }]) => snapshot ?? []),
  });
  records.apply(next);
  return stateOf(records);
}

function failureOf(commit) {
  try {
    return void commit();
  } catch (error) {
    return error;
  }
}

test("through any failures, a start finds what was acknowledged, and nothing that was refused", () => {
  const event = fc.oneof(
    { weight: 6, arbitrary: fc.record({ commits: fc.integer({ min: 1, max: 12 }) }) },
    { weight: 2, arbitrary: fc.record({ failsOneIn: fc.constantFrom(0, 0, 1, 3, 10) }) },
    { weight: 1, arbitrary: fc.record({ room: fc.constantFrom(Infinity, 0, 20 * KIB, 60 * KIB) }) },
    { weight: 3, arbitrary: fc.record({ diesIn: fc.nat(30), isCut: fc.boolean() }) },
    { weight: 1, arbitrary: fc.record({ loses: fc.constantFrom(".3a", ".3b") }) },
  );
  const property = fc.property(fc.nat(), fc.array(event, { size: "large" }), (seed, events) => {
    const { folder, reopen } = disk({ historyBytes: 2 * KIB }, seed);
    const random = new SeededRandom(seed);
    let store = reopen();
    let [seq, isAlive, areBothSound] = [0, true, false];
    /** The journals that a start may find. */
    let possible = [[]];
    let known = [];
    let trap;

    function restart() {
      store = reopen();
      isAlive = true;
      const found = stateOf(store);
      known = possible.find((state) => isDeepStrictEqual(state, found));
      expect([known !== undefined, store.damage?.lost ?? []]).toEqual([true, []]);
    }

    function commit() {
      const actor = "abc"[random.uint32() % 3];
      const entries = [1, 2].map(() => entry(++seq, actor, "é".repeat(random.uint32() % 1500)));
      const compacts = { snapshots: [snapshot(seq, actor)], discards: [{ actor, seq }] };
      const next = batch({ entries, ...(random.uint32() % 3 === 0 && compacts) });
      const error = failureOf(() => store.commit(next));
      areBothSound = !error && isAlive && !store.copyFailure;
      if (!error && isAlive) possible = [(known = after(known, next))];
      else if (!error || error.facts.isInDoubt) possible = [known, after(known, next)];
      if (!isAlive) restart();
    }

    for (const { commits = 0, failsOneIn, room, diesIn, isCut, loses } of events) {
      for (let count = 0; count < commits; count++) commit();
      if (failsOneIn !== undefined)
        folder.trouble = failing("EIO", () => random.uint32() % failsOneIn === 0);
      if (room !== undefined) folder.capacityBytes = folder.usedBytes + room;
      if (diesIn !== undefined) {
        let left = diesIn;
        trap?.unsubscribe();
        trap = folder.steps$.subscribe(() => {
          if (left-- !== 0) return;
          isAlive = false;
          folder[isCut ? "cutPower" : "killUsers"]();
        });
      }
      if (loses && areBothSound) {
        folder.cutPower();
        folder.put(loses, undefined);
        areBothSound = false;
        restart();
      }
    }
    folder.cutPower();
    restart();

    trap?.unsubscribe();
    Object.assign(folder, { trouble: undefined, capacityBytes: Infinity });
    store.commit(batch({ entries: [entry(++seq)] }));
    folder.cutPower();
    expect(reopen().damage).toBeUndefined();
  });
  fc.assert(property, { numRuns: 150 });
}, 300_000);

test("no bytes in the logs make a start throw, or make up a record", () => {
  const { reopen, read } = disk();
  const store = reopen();
  for (let seq = 1; seq <= 30; seq++) store.commit(setting(seq, { bytes: 40, every: 7, keeps: 2 }));
  const known = Array.from({ length: 30 }, (_, at) => entry(at + 1, "a", "x".repeat(40)));
  const whole = read(".3a");
  const harm = fc.tuple(fc.nat(whole.length), fc.nat(200), fc.uint8Array({ maxLength: 12 }));
  const harmed = (harms) =>
    harms.reduce(
      (bytes, [at, gone, put]) =>
        Buffer.concat([bytes.subarray(0, at), put, bytes.subarray(at + gone)]),
      whole,
    );
  const property = fc.property(fc.array(harm), fc.array(harm), (first, second) => {
    const twin = disk();
    twin.folder.put(".3a", harmed(first));
    twin.folder.put(".3b", harmed(second));
    const healed = twin.reopen();
    const entries = healed.entries({}).filter(({ body }) => !body.includes("journal.gap"));
    expect(known).toEqual(expect.arrayContaining(entries));
    if (first.length === 0) expect(stateOf(healed)).toEqual(stateOf(store));
    healed.commit(batch({}));
    expect(twin.reopen().damage).toBeUndefined();
  });
  fc.assert(property, { numRuns: 300 });
});

describe("a line that is in neither log", () => {
  function without(text) {
    const { folder, reopen } = disk();
    const store = reopen();
    for (const each of [entry(1), entry(2, "b"), entry(3), entry(4, "c")])
      store.commit(batch({ entries: [each] }));
    for (const log of [".3a", ".3b"]) folder.spoil(log, (bytes) => [bytes.indexOf(text)]);
    return reopen();
  }

  test("names its actor, if a later entry tells whose it was", () => {
    const store = without("body 1");
    expect(store.damage.lost).toEqual(["a"]);
    expect(store.entries({ through: 1 })[0].body).toContain("journal.gap");
  });

  test.for(["body 3", "body 4"])("names every actor if it was one's last, as %s", (text) => {
    expect(without(text).damage.lost).toEqual(expect.arrayContaining(["a", "b"]));
  });
});

test.for([
  [false, []],
  [true, ["a"]],
])("a new log is damaged while the other is outdated; with later commits: %s", ([goesOn, lost]) => {
  const { folder, reopen, read } = disk();
  const store = reopen();
  for (const seq of [1, 2]) store.commit(setting(seq));
  const outdated = read(".3b");
  folder.put(".3b", undefined);
  const next = reopen();
  next.commit(goesOn ? setting(3) : batch({}));
  folder.put(".3b", outdated);
  folder.spoil(".3a", (bytes) => [bytes.indexOf("entry [2,"), bytes.lastIndexOf("xxx")]);
  expect(reopen().damage.lost).toEqual(lost);
});

describe("when syncs fail", () => {
  function afterOneCommit() {
    const made = disk();
    const store = made.reopen();
    store.commit(setting(1));
    return { ...made, store };
  }

  test("a commit that has been taken back is refused for certain", () => {
    const { folder, store, reopen } = afterOneCommit();
    let failures = 2;
    folder.trouble = failing("EIO", (step) => isSync(step) && failures-- > 0);
    expect(failureOf(() => store.commit(setting(2))).facts.isInDoubt).toBe(false);
    folder.cutPower();
    expect(reopen().entries({})).toHaveLength(1);
  });

  test("one that cannot be is in doubt, and those after it are not even written", () => {
    const { folder, store } = afterOneCommit();
    folder.trouble = failing("EIO", isSync);
    expect(failureOf(() => store.commit(setting(2))).facts.isInDoubt).toBe(true);
    const large = setting(3, { bytes: 200 * KIB });
    expect(failureOf(() => store.commit(large)).facts).toEqual({
      isInDoubt: false,
      wearBytes: 16 * KIB,
    });
  });

  test("in one log, the other goes on, and the first catches up when it may", () => {
    const { folder, store, read } = afterOneCommit();
    folder.trouble = failing("EIO", (_, name) => name.startsWith(".3b"));
    store.commit(setting(2));
    folder.trouble = undefined;
    store.commit(setting(3), { mends: false, durableBytes: 0 });
    expect(store.copyFailure).toBe("cannot write journal.db.3b: i/o error (EIO)");

    store.commit(batch({}));
    folder.cutPower();
    expect([store.copyFailure, read(".3b")]).toEqual([undefined, read(".3a")]);
  });
});

test("a commit that was given up while it hung is taken back", () => {
  const { folder, reopen } = disk();
  const store = reopen();
  store.commit(setting(1));
  const hints = { durableBytes: 0, mends: false, isGivenUp: () => true };
  expect(() => store.commit(setting(2), hints)).toThrow("given up");
  folder.cutPower();
  expect([store.entries({}).length, reopen().entries({}).length]).toEqual([1, 1]);
});

describe("room", () => {
  test.for([200 * KIB, 1000 * KIB])("%d bytes of it last for ever", (capacityBytes) => {
    const { folder, reopen } = disk();
    folder.capacityBytes = capacityBytes;
    const store = reopen();
    for (let seq = 1; seq <= 6000; seq++) store.commit(setting(seq, { keeps: 40 }));
    expect([store.copyFailure, stateOf(reopen())]).toEqual([undefined, stateOf(store)]);
  });

  test("state that takes most of it is compacted a log at a time", () => {
    const { folder, reopen } = disk();
    folder.capacityBytes = 1000 * KIB;
    const store = reopen();
    store.commit(batch({ entries: [entry(1, "large", "x".repeat(380 * KIB))] }));
    for (let seq = 2; seq <= 2000; seq++) store.commit(setting(seq));
    expect([store.copyFailure, stateOf(reopen())]).toEqual([undefined, stateOf(store)]);
  });

  test("the files of damage make way, and five are kept of each log at most", () => {
    const { folder, reopen, names } = disk();
    reopen().commit(batch({ entries: [entry(1, "a", "x".repeat(620_000))] }));
    function damageAndHeal() {
      folder.spoil(".3a", () => [1000]);
      const store = reopen();
      store.commit(batch({}));
      expect([store.damage.lost, store.copyFailure]).toEqual([[], undefined]);
    }
    for (let round = 0; round < 7; round++) damageAndHeal();
    expect(names().filter((name) => name.includes("damaged"))).toHaveLength(5);

    folder.capacityBytes = 4000 * KIB;
    for (let round = 0; round < 7; round++) damageAndHeal();
    expect(names()).toContain(".3a.damaged-1");
    expect(reopen().damage).toBeUndefined();
  });

  test("it comes back when actors are removed", () => {
    const { folder, reopen } = disk();
    const store = reopen();
    const actors = Array.from({ length: 100 }, (_, at) => `actor ${at}`);
    const entries = actors.map((actor, at) => entry(at + 1, actor, "x".repeat(100 * KIB)));
    store.commit(batch({ entries }));
    store.commit(batch({ discards: actors.map((actor) => ({ actor, seq: 101 })) }));
    expect(folder.usedBytes).toBeLessThan(KIB);
  });

  test("upkeep's compaction copies little, and spares the history of a quiet actor", () => {
    const { folder, reopen } = disk();
    const store = reopen();
    store.commit(batch({ entries: [entry(1, "quiet")], snapshots: [snapshot(1, "quiet")] }));
    let seq = 1;
    for (let before = 0; folder.usedBytes >= before;) {
      before = folder.usedBytes;
      const actor = `busy ${Math.floor(seq++ / 20) % 3}`;
      store.commit(setting(seq, { actor, keeps: 90 }), { durableBytes: 0, mends: false });
    }
    expect(folder.usedBytes).toBeLessThan(2 * 260 * KIB);
    expect(reopen().entries({ actor: "quiet" })).toHaveLength(1);
  });
});
