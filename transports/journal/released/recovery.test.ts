import { readFileSync, rmSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { INIT } from "../../../runtime/kernel/step.ts";
import { Connection } from "./connection.ts";
import { decodeDatabase } from "./database-image.ts";
import { readJournalFiles } from "./journal-files.ts";
import { batch, entry, journal, killedCopyOf, snapshot } from "./journal.fixture.ts";
import { SqliteReader } from "./reader.ts";
import { recover } from "./recovery.ts";

const USER_VERSION_AT = 60;
const init = (seq, actor) => entry(seq, actor, JSON.stringify({ event: { type: INIT } }));
const run = (first, length, actor, bytes = 200) =>
  Array.from({ length }, (_, index) => entry(first + index, actor, "x".repeat(bytes)));
const recovered = (files) => recover(files, { file: "journal.db", bootId: "another" });

/** The files of a journal with overflow pages, free pages and a log, killed and then closed. */
function sampleFiles() {
  const { file, open } = journal();
  const store = open();
  store.commit(batch({ entries: [...run(1, 60, "a"), ...run(61, 2, "b", 9000)] }));
  store.commit(batch({ snapshots: [snapshot(50)], discards: [{ actor: "a", seq: 50 }] }));
  store.commit(batch({ entries: run(63, 3, "a"), meta: { key: "value" } }));
  const killed = readJournalFiles(killedCopyOf(file).file);
  store.close();
  return { killed, closed: readJournalFiles(file) };
}

test("reading the bytes of a sound journal gives what SQLite does", () => {
  // Either side of where a row begins to overflow its page.
  const size = fc.oneof(fc.nat(300), fc.integer({ min: 4020, max: 4070 }), fc.nat(20_000));
  const commit = fc.record({
    actor: fc.constantFrom("a", "b", "ü"),
    sizes: fc.array(size, { minLength: 1, maxLength: 20 }),
    step: fc.constantFrom(1, 300, 2 ** 33),
    compacts: fc.boolean(),
  });
  function expectAgreement(commits) {
    const { file, open } = journal();
    const store = open();
    let seq = 0;
    for (const { actor, sizes, step, compacts } of commits) {
      const entries = sizes.map((bytes) => entry((seq += step), actor, "é".padEnd(bytes, "x")));
      const compaction = { snapshots: [snapshot(seq, actor)], discards: [{ actor, seq }] };
      store.commit(batch({ entries, ...(compacts && compaction) }));
    }
    const twin = killedCopyOf(file);
    store.close();
    for (const each of [file, twin.file]) {
      const { database, log } = readJournalFiles(each);
      const { contents, faults, spoilt } = decodeDatabase(database, log);
      const sqlite = new SqliteReader(new Connection(each, "ro"));
      expect([faults, spoilt]).toEqual([[], []]);
      expect(contents.entries.map((linked) => linked.entry)).toEqual(sqlite.entries({}));
      expect(contents.snapshots).toEqual(
        ["a", "b", "ü"]
          .flatMap((actor) => sqlite.marks(actor).map((mark) => sqlite.snapshot(actor, mark.seq)))
          .sort((a, b) => a.seq - b.seq),
      );
      sqlite.close();
    }
  }
  // A leaf for each row, and more of them than one interior page can point to.
  const threeLevels = [{ actor: "a", sizes: Array(600).fill(3000), step: 2 ** 33 }];
  fc.assert(fc.property(fc.array(commit, { minLength: 1 }), expectAgreement), {
    numRuns: 15,
    examples: [[threeLevels]],
  });
});

test("no bytes make recovery throw, or make up a row", () => {
  const samples = Object.values(sampleFiles());
  const known = new Set(
    [...run(1, 60, "a"), ...run(61, 2, "b", 9000), ...run(63, 3, "a")].map((each) =>
      JSON.stringify(each),
    ),
  );
  const harm = fc.record({
    name: fc.constantFrom("database", "log", "copy"),
    page: fc.nat(40),
    // The structure of a page is at its start.
    offset: fc.oneof(fc.nat(16), fc.nat(140), fc.nat(4095)),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 24 }),
    isCut: fc.nat(9).map((tenth) => tenth === 0),
  });
  const property = fc.property(fc.constantFrom(...samples), fc.array(harm), (sample, harms) => {
    const files = { ...sample };
    for (const { name, page, offset, bytes, isCut } of harms) {
      const at = (page * 4096 + offset) % (files[name].length || 1);
      files[name] = Buffer.from(files[name].subarray(0, isCut ? at : undefined));
      Buffer.from(bytes).copy(files[name], at);
    }
    // One byte can turn the header's format into a conceivable one. That has tests of its own.
    sample.database.copy(files.database, USER_VERSION_AT, USER_VERSION_AT, USER_VERSION_AT + 4);
    const rows = recovered(files).records.entries({});
    const isMadeUp = (row) => !row.body.includes("journal.gap") && !known.has(JSON.stringify(row));
    expect(rows.filter(isMadeUp)).toEqual([]);
  });
  fc.assert(property, { numRuns: 200 });
});

test("no flipped bit of the header's format is taken for a newer one, with a copy or without", () => {
  const { killed, closed } = sampleFiles();
  for (const files of [killed, closed, { ...closed, copy: Buffer.alloc(0) }]) {
    for (let bit = 0; bit < 32; bit++) {
      const database = Buffer.from(files.database);
      database[USER_VERSION_AT + (bit >> 3)] ^= 1 << (bit & 7);
      const { records, damage } = recovered({ ...files, database });
      expect([records.headOf("a"), damage?.lost ?? []]).toEqual([65, []]);
    }
  }
});

test("nor is garbage over the whole of the header's middle", () => {
  const { closed } = sampleFiles();
  const database = Buffer.from(closed.database).fill(0xa5, 24, USER_VERSION_AT + 4);
  expect(recovered({ ...closed, database }).damage).toMatchObject({ lost: [] });
});

test("a first page that a power cut kept from the disk is no damage", () => {
  const none = Buffer.alloc(0);
  const files = { database: Buffer.alloc(4096), log: none, copy: none };
  expect(recovered(files)).toMatchObject({ database: "outdated", damage: undefined });
});

test("a copy that ends in the middle of a commit vouches for nothing", () => {
  const { file, open } = journal();
  const store = open();
  store.commit(batch({ entries: [entry(1)] }));
  store.commit(batch({ entries: [entry(2), entry(3)] }));
  const twin = killedCopyOf(file);
  writeFileSync(`${twin.file}.copy`, readFileSync(`${file}.copy`).subarray(0, -5));
  for (const suffix of ["", "-wal"]) rmSync(twin.file + suffix);
  expect(twin.open().damage).toMatchObject({ lost: ["a"] });
});

describe("an actor that has been removed", () => {
  const REMOVAL = batch({ discards: [{ actor: "gone", seq: 102 }] });

  /** Its rows are the journal's last, and have reached the database's own file. */
  function beforeRemoval() {
    const made = journal();
    const first = made.open();
    const entries = [init(1, "a"), init(2, "gone"), ...run(3, 99, "gone")];
    first.commit(batch({ entries, snapshots: [snapshot(50, "gone")] }));
    first.close();
    const store = made.open();
    store.commit(batch({ meta: { key: "value" } }));
    return { ...made, store };
  }

  test.for([
    ["as it is", () => {}],
    ["written anew", (file, open) => (rmSync(`${file}.copy`), commitAndClose(open()))],
  ])("is not salvaged from free pages, with the copy %s", ([, change]) => {
    const { file, store, open } = beforeRemoval();
    store.commit(REMOVAL);
    store.close();
    change(file, open);
    writeFileSync(file, readFileSync(file).fill(0, 0, 100));
    const { database, log } = readJournalFiles(file);
    expect(decodeDatabase(database, log).contents.entries.length).toBeGreaterThan(1);

    const healed = open();
    expect([healed.actors(), healed.damage.lost]).toEqual([["a"], []]);
  });

  test("is not salvaged from the log, nor mixed up with a new actor of its name", () => {
    const { file, store } = beforeRemoval();
    store.commit(REMOVAL);
    store.commit(batch({ entries: [init(102, "gone")] }));
    const twin = killedCopyOf(file);
    writeFileSync(`${twin.file}-wal`, readFileSync(`${file}-wal`).fill(0xff, 100, 4000));

    const healed = twin.open();
    expect(healed.damage.lost).toEqual([]);
    expect(healed.entries({})).toEqual([init(1, "a"), init(102, "gone")]);
    expect(healed.marks("gone")).toEqual([]);
  });

  test("is not brought back by a copy that has missed the removal, then or later", () => {
    const { file, store } = beforeRemoval();
    const earlier = readFileSync(`${file}.copy`);
    store.commit(REMOVAL);
    const twin = killedCopyOf(file);
    writeFileSync(`${twin.file}.copy`, earlier);

    const next = twin.open();
    expect([next.actors(), next.damage]).toEqual([["a"], undefined]);
    commitAndClose(next);
    rmSync(twin.file);
    expect(twin.open().actors()).toEqual(["a"]);
  });
});

function commitAndClose(store) {
  store.commit(batch({}));
  store.close();
}
