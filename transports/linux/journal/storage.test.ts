import {
  copyFileSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { describe, expect, test } from "vitest";
import { MemoryDisk } from "../../simulated/disk.ts";
import { Connection } from "./connection.ts";
import { loadJournal } from "./backups.ts";
import { batch, entry, journal, snapshot } from "./journal.fixture.ts";

const contents = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`)]));

describe.for([
  ["SQLite", () => journal()],
  ["memory", () => new MemoryDisk()],
])("a journal in %s", ([, create]) => {
  test("gives back what was committed and not discarded, after reopening", () => {
    const storage = create();
    const first = storage.open();
    first.commit(
      batch({
        entries: [entry(1), entry(2, "b"), entry(3)],
        snapshots: [snapshot(1)],
        meta: { key: "old" },
      }),
    );
    first.commit(
      batch({
        entries: [entry(5), entry(6)],
        snapshots: [snapshot(3), snapshot(5)],
        discards: [{ actor: "a", seq: 3 }],
        meta: { key: "new" },
      }),
    );
    first.close();

    const store = storage.open();
    expect(store.entries({})).toEqual([entry(2, "b"), entry(5), entry(6)]);
    expect(store.entries({ actor: "a", through: 5 })).toEqual([entry(5)]);
    expect(store.entries({ after: 2, newestFirst: true, limit: 1 })).toEqual([entry(6)]);
    expect(store.marks("a").map(({ seq }) => seq)).toEqual([3, 5]);
    expect([store.snapshot("a", 5), store.snapshot("b", 5)]).toEqual([snapshot(5), undefined]);
    expect([store.meta("key"), store.meta("other"), store.actors(), store.damage]).toEqual([
      "new",
      undefined,
      ["a", "b"],
      undefined,
    ]);
  });

  test("keeps any text as text", () => {
    const texts = ["it's", "'); DROP TABLE entries; --", "a\\'b", "né €", ""];
    const entries = texts.map((text, at) => ({ ...entry(at + 1, `a/${text}`), body: text }));
    const storage = create();
    const first = storage.open();
    first.commit(batch({ entries, meta: { "o'clock": "a\0'b" } }));
    first.commit(batch({ discards: [{ actor: "a/it's", seq: 9 }] }));
    first.close();

    const store = storage.open();
    expect([store.entries({}), store.meta("o'clock")]).toEqual([entries.slice(1), "a\0'b"]);
  });

  test("has one writer at a time", () => {
    const storage = create();
    const first = storage.open();
    expect(() => storage.open()).toThrow("in use by another runtime");
    first.commit(batch({ entries: [entry(1)] }));
    first.close();
    expect(storage.open().entries({})).toHaveLength(1);
  });
});

function closedJournal() {
  const made = journal();
  const store = made.open();
  store.commit(batch({ entries: Array.from({ length: 500 }, (_, index) => entry(index + 1)) }));
  store.close();
  return made;
}

test("closing leaves no descriptor open", () => {
  const { folder } = closedJournal();
  const targets = readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return [];
    }
  });
  expect(targets.filter((target) => target.startsWith(folder))).toEqual([]);
});

test("opening and closing leaves no log behind", () => {
  const { folder, open } = closedJournal();
  open().close();
  expect(readdirSync(folder)).toEqual(["journal.db", "journal.db.copy", "journal.db.lock"]);
});

test.for(["closeAsync", "close"])(
  "the copy misses no commit that is made while it is rewritten, up to %s",
  async (closing) => {
    const { file, open } = journal();
    const store = open();
    const body = "x".repeat(20_000);
    for (let seq = 1; seq <= 100; seq++) {
      const snapshots = [{ ...snapshot(seq, "large"), body }];
      const discards = [{ actor: "large", seq }];
      await store.commitAsync(batch({ entries: [entry(seq)], snapshots, discards }));
    }
    await store[closing]();
    await expect
      .poll(() => readFileSync(`${file}.copy`, "utf8").slice(-100), { timeout: 20_000 })
      .toContain("closed");

    expect(statSync(`${file}.copy`).size).toBeLessThan(100 * body.length);
    rmSync(file);
    const reports = [];
    expect(loadJournal(file, (damage) => reports.push(damage)).entries({})).toHaveLength(100);
    expect(reports).toEqual([{ cause: "it is missing", lost: [] }]);
  },
);

const overwrite = (offsetIn, text) => (file) => {
  const bytes = readFileSync(file);
  bytes.write(text, offsetIn(bytes), "latin1");
  writeFileSync(file, bytes);
};

test.for([
  ["its header is overwritten", overwrite(() => 0, "x".repeat(100))],
  ["a page is zeroed", overwrite(() => 4096, "\0".repeat(4096))],
  ["one bit of an event is flipped", overwrite((bytes) => bytes.indexOf("body 250"), "c")],
  [
    "a flipped bit spoils an event's UTF-8",
    overwrite((bytes) => bytes.indexOf("body 250"), "\xe2"),
  ],
  [
    "a flipped bit renames an event's actor",
    overwrite((bytes) => bytes.indexOf("body 100") - 10, "\xe1"),
  ],
  [
    "a flipped bit spoils a column's name",
    overwrite((bytes) => bytes.indexOf("weight INTEGER"), "\xf7"),
  ],
  ["its header says that it is read-only", overwrite(() => 18, "\x06")],
  ["it is cut short", (file) => truncateSync(file, statSync(file).size - 6000)],
])("when %s, it is kept aside as it was, and no row is lost", ([, spoil]) => {
  const { file, open } = closedJournal();
  spoil(file);
  const spoilt = readFileSync(file);

  const store = open();

  expect(store.damage).toEqual({
    cause: expect.any(String),
    keptAt: `${file}.damaged-1`,
    lost: [],
  });
  expect(readFileSync(store.damage.keptAt).equals(spoilt)).toBe(true);
  store.commit(batch({ entries: [entry(501)] }));
  store.close();
  expect(readFileSync(store.damage.keptAt).equals(spoilt)).toBe(true);
  const healed = open();
  expect(healed.damage).toBeUndefined();
  expect(healed.entries({})).toEqual(Array.from({ length: 501 }, (_, index) => entry(index + 1)));
});

test("a zero byte in a name, and garbage in the lock file, are no damage", () => {
  const { file, open } = journal();
  const first = open();
  first.commit(batch({ entries: [entry(1, "a\0b"), entry(2, "a")] }));
  first.close();
  writeFileSync(`${file}.lock`, "garbage ".repeat(100));
  expect(open().entries({ actor: "a\0b" })).toEqual([entry(1, "a\0b")]);
});

test("a backup for replay marks the place of a damaged row, and names its actor", () => {
  const { file } = closedJournal();
  rmSync(`${file}.copy`);
  overwrite((bytes) => bytes.indexOf("body 250"), "\xe2")(file);
  const reports = [];
  const entries = loadJournal(file, (damage) => reports.push(damage)).entries({});
  expect(entries.filter(({ body }) => !body.startsWith("body"))).toMatchObject([
    { seq: 250, body: expect.stringContaining("journal.gap") },
  ]);
  expect(entries).toHaveLength(500);
  expect(reports).toEqual([{ cause: "a row of entries fails its checksum", lost: ["a"] }]);
});

test("a newer format is refused untouched", () => {
  const { file, folder, open } = closedJournal();
  const newer = new Connection(file, "rwc");
  newer.exec("PRAGMA journal.user_version = 3");
  // A build that is killed now leaves the new version in the log alone.
  const killed = closedJournal();
  for (const suffix of ["", "-wal"]) copyFileSync(file + suffix, killed.file + suffix);
  newer.close();

  const before = [contents(folder), contents(killed.folder)];
  expect(open).toThrow("has journal format 3, and this build reads up to 2");
  expect(killed.open).toThrow("has journal format 3");
  expect(contents(folder)).toEqual(before[0]);
  expect(contents(killed.folder)).toMatchObject(before[1]);
});

test("a commit over the quota fails whole, and the next that fits succeeds", () => {
  const store = journal({ fileLimitBytes: 64 * 1024 }).open();
  expect(() =>
    store.commit(
      batch({ entries: [entry(1)], snapshots: [{ ...snapshot(1), body: "x".repeat(100_000) }] }),
    ),
  ).toThrow("full");
  store.commit(batch({ entries: [entry(2)], snapshots: [snapshot(2)] }));
  expect(store.entries({})).toEqual([entry(2)]);
});

test("a program that never ends its read fails commits before the log outgrows its limit", () => {
  const { file, open } = journal({ walLimitBytes: 256 * 1024 });
  const store = open();
  store.commit(batch({}));
  const hog = new Connection(file, "ro");
  hog.exec("BEGIN");
  hog.all("SELECT count(*) FROM entries");

  let seq = 0;
  const commitMany = () =>
    Array.from({ length: 500 }, () => store.commit(batch({ entries: [entry(++seq)] })));
  expect(commitMany).toThrow("another program holds");
  expect(statSync(`${file}-wal`).size).toBeLessThan(512 * 1024);

  hog.exec("COMMIT");
  hog.close();
  commitMany();
  expect(store.entries({})).toHaveLength(seq - 1);
});

test.for([1, 100])("a batch of %d that repeats a sequence number is refused whole", (size) => {
  const store = journal().open();
  store.commit(batch({ entries: [entry(1)] }));
  const fresh = Array.from({ length: size }, (_, index) => entry(index + 2));
  expect(() => store.commit(batch({ entries: [...fresh, entry(1, "b")] }))).toThrow("UNIQUE");
  store.commit(batch({ entries: [entry(2)] }));
  expect(store.entries({})).toEqual([entry(1), entry(2)]);
});
