import {
  chownSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { scratch } from "../../../interop/lab/scratch.ts";
import { encodeCommit } from "../../journal/lines.ts";
import { merge } from "../../journal/merging.ts";
import { batch, entry, snapshot } from "../../journal/records.fixture.ts";
import { HISTORY, sample } from "../../journal/released/samples.fixture.ts";
import { MemoryDisk } from "../../simulated/disk.ts";
import { loadJournal, saveJournal } from "./backups.ts";
import { fileStorage, sqliteStorage } from "./storage.ts";

function journal(limits?) {
  const folder = scratch().path("odd ?#% name");
  const file = `${folder}/journal.db`;
  const open = () => {
    const store = fileStorage(file, limits).open();
    onTestFinished(() => store.close());
    return store;
  };
  return { file, folder, open };
}

describe.for([
  ["files", () => journal()],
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
    const texts = [
      "it's",
      "'); DROP TABLE entries; --",
      "a\\'b",
      "né €",
      "",
      "{\n\t}",
      '"quoted"',
      "{half \ud83d",
      "\r",
      "{\u2028",
    ];
    const entries = texts.map((text, at) => ({ ...entry(at + 1, `a/${text}`), body: text }));
    const storage = create();
    const first = storage.open();
    first.commit(batch({ entries, meta: { "o'clock": "a\0'b" } }));
    first.commit(batch({ discards: [{ actor: "a/it's", seq: 99 }] }));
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

test("the two logs are equal, and nothing else is left", () => {
  const { file, folder } = closedJournal();
  sqliteStorage(file, { walLimitBytes: 1 }).open().close();
  expect(readdirSync(folder)).toEqual(["journal.db.3a", "journal.db.3b", "journal.db.lock"]);
  expect(readFileSync(`${file}.3a`)).toEqual(readFileSync(`${file}.3b`));
});

test.for(["closeAsync", "close"])("%s waits for a commit, with its compaction", async (closing) => {
  const { file, open } = journal();
  const store = open();
  const body = "x".repeat(20_000);
  let committing;
  for (let seq = 1; seq <= 100; seq++) {
    await committing;
    const snapshots = [{ ...snapshot(seq, "large"), body }];
    const discards = [{ actor: "large", seq }];
    committing = store.commitAsync(batch({ entries: [entry(seq)], snapshots, discards }));
  }
  void store[closing]();
  await committing;
  await store.closeAsync();

  expect(statSync(`${file}.3b`).size).toBeLessThan(100 * body.length);
  rmSync(`${file}.3a`);
  const reports = [];
  expect(loadJournal(file, (damage) => reports.push(damage)).entries({})).toHaveLength(100);
  expect(reports).toEqual([{ cause: "its log .3a is missing", lost: [] }]);
});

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
  ["it is cut short", (file) => truncateSync(file, statSync(file).size - 6000)],
  ["it is empty", (file) => truncateSync(file, 0)],
])("when %s, it is kept aside as it was, and no row is lost", ([, spoil]) => {
  const made = closedJournal();
  const [file, open] = [`${made.file}.3a`, made.open];
  const last = open();
  last.commit(batch({ meta: { key: "value" } }));
  last.close();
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
  const { file, open } = closedJournal();
  const last = open();
  last.commit(batch({ meta: { key: "value" } }));
  last.close();
  rmSync(`${file}.3b`);
  overwrite((bytes) => bytes.indexOf("body 250"), "\xe2")(`${file}.3a`);
  const reports = [];
  const entries = loadJournal(file, (damage) => reports.push(damage)).entries({});
  expect(entries.filter(({ body }) => !body.startsWith("body"))).toMatchObject([
    { seq: 250, body: expect.stringContaining("journal.gap") },
  ]);
  expect(entries).toHaveLength(500);
  expect(reports).toEqual([{ cause: "some of its lines are in neither log", lost: ["a"] }]);
});

test("a backup opens after it has been sent as text, with other line ends", () => {
  const { file } = closedJournal();
  saveJournal(loadJournal(file, expect.unreachable), `${file}-backup`);
  const restored = journal();
  mkdirSync(restored.folder);
  writeFileSync(restored.file, readFileSync(`${file}-backup`, "utf8").replaceAll("\n", "\r\n"));
  const store = restored.open();
  expect([store.damage, store.entries({}).length]).toEqual([undefined, 500]);
});

test("a killed journal of format 2 opens through a symbolic link, and goes on where that leads", () => {
  const [{ file, folder, open }, elsewhere] = [journal(), scratch()];
  const { database, log } = sample("killed");
  mkdirSync(folder);
  symlinkSync(elsewhere.write("real.db", database), file);
  elsewhere.write("real.db-wal", log);
  const store = open();
  expect([store.damage, store.entries({})]).toEqual([undefined, HISTORY.slice(50)]);
  store.commit(batch({ entries: [entry(66)] }));
  store.close();

  rmSync(folder, { recursive: true });
  mkdirSync(folder);
  symlinkSync(elsewhere.path("real.db"), file);
  expect(open().entries({ after: 65 })).toEqual([entry(66)]);
});

test("logs that root writes anew stay the device's own", ({ skip }) => {
  if (process.getuid() !== 0) skip("only root can give a file away");
  const { file, open } = closedJournal();
  chownSync(`${file}.lock`, 7001, 7002);
  rmSync(`${file}.3b`);
  open().commit(batch({}));
  for (const name of [".3a", ".3b"])
    expect(statSync(file + name)).toMatchObject({ uid: 7001, gid: 7002 });
});

test.for([0, 4096, Infinity])(
  "a block of an earlier journal at %d in one log changes nothing",
  (at) => {
    for (let trial = 0; trial < 6; trial++) {
      const stale = readFileSync(`${closedJournal().file}.3a`).subarray(4096, 8192);
      const { file, open } = journal();
      const store = open();
      for (let seq = 1; seq <= 60; seq++) store.commit(batch({ entries: [entry(seq, "ours")] }));
      store.close();
      const log = readFileSync(`${file}.3a`);
      writeFileSync(
        `${file}.3a`,
        Buffer.concat([log.subarray(0, at), stale, log.subarray(at + 4096)]),
      );
      expect(open().entries({})).toEqual(store.entries({}));
    }
  },
);

describe.for([
  ["both logs are deleted", ({ file }) => [".3a", ".3b"].forEach((name) => rmSync(file + name))],
  ["one log is deleted", ({ file }) => rmSync(`${file}.3b`)],
  ["the folder is deleted", ({ folder }) => rmSync(folder, { recursive: true })],
  ["the folder is moved", ({ folder }) => renameSync(folder, `${folder}.old`)],
])("when %s under a writer", ([, takeAway]) => {
  test("they are written anew, and still have one writer", () => {
    const made = closedJournal();
    const store = made.open();
    store.commit(batch({ entries: [entry(501)], meta: { name: "ours" } }));
    takeAway(made);
    for (const seq of [502, 503]) store.commit(batch({ entries: [entry(seq)] }));
    expect(made.open).toThrow("in use");
    expect(loadJournal(made.file, expect.unreachable).entries({})).toHaveLength(503);
  });
});

test("logs that are replaced by another journal's are taken up, and not written over", () => {
  const [ours, theirs] = [journal(), journal()];
  const store = ours.open();
  store.commit(batch({ entries: [entry(1)], meta: { name: "ours" } }));
  theirs.open().commit(batch({ entries: [entry(7)], meta: { name: "theirs" } }));
  for (const name of [".3a", ".3b"]) {
    rmSync(ours.file + name);
    copyFileSync(theirs.file + name, ours.file + name);
  }
  expect(() => store.commit(batch({ entries: [entry(2)] }))).toThrow("being taken up");
  expect(store.entries({})).toEqual([entry(7)]);
});

test("a reader beside a writer leaves out a commit that is in the files, and not settled", () => {
  const { file, open } = journal();
  const store = open();
  store.commit(batch({ entries: [entry(1)] }));
  const { generation, lines } = merge([readFileSync(`${file}.3a`)]).end;
  const { bytes } = encodeCommit(
    generation,
    lines,
    batch({ entries: [{ entry: entry(2), previous: 1 }] }),
  );
  for (const name of [".3a", ".3b"]) writeFileSync(file + name, bytes, { flag: "a" });
  expect(loadJournal(file, expect.unreachable).entries({})).toEqual([entry(1)]);
  store.close();
  expect(loadJournal(file, expect.unreachable).entries({})).toEqual([entry(1), entry(2)]);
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

test.for([1, 100])("a batch of %d that repeats a sequence number is refused whole", (size) => {
  const store = journal().open();
  store.commit(batch({ entries: [entry(1)] }));
  const fresh = Array.from({ length: size }, (_, index) => entry(index + 2));
  expect(() => store.commit(batch({ entries: [...fresh, entry(1, "b")] }))).toThrow(
    "entry 1 does not come after",
  );
  store.commit(batch({ entries: [entry(2)] }));
  expect(store.entries({})).toEqual([entry(1), entry(2)]);
});
