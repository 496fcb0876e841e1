import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { entry, snapshot } from "../records.fixture.ts";
import { decodeDatabase } from "./database-image.ts";
import { recover } from "./recovery.ts";
import { DEEP, HISTORY, sample } from "./samples.fixture.ts";

const USER_VERSION_AT = 60;
const NONE = Buffer.alloc(0);
const recovered = (files, bootId = "another") => recover(files, { file: "journal.db", bootId });
const [killed, closed] = [sample("killed"), sample("closed")];

test.for(["killed", "closed", "backup"])("a sound journal is read whole: %s", (name) => {
  const { records, damage } = recovered({ ...sample(name), copy: NONE });
  expect([records.entries({}), damage]).toEqual([HISTORY.slice(50), undefined]);
  expect(records.snapshot("a", 50)).toEqual(snapshot(50));
});

test("so are rows that overflow their pages, in a deep tree", () => {
  expect(recovered(sample("deep")).records.entries({})).toEqual(DEEP);
});

test("no bytes make recovery throw, or make up a row", () => {
  const known = new Set(HISTORY.map((each) => JSON.stringify(each)));
  const harm = fc.record({
    name: fc.constantFrom("database", "log", "copy"),
    page: fc.nat(40),
    // The structure of a page is at its start.
    offset: fc.oneof(fc.nat(16), fc.nat(140), fc.nat(4095)),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 24 }),
    isCut: fc.nat(9).map((tenth) => tenth === 0),
  });
  const property = fc.property(fc.constantFrom(killed, closed), fc.array(harm), (whole, harms) => {
    const files = { ...whole };
    for (const { name, page, offset, bytes, isCut } of harms) {
      const at = (page * 4096 + offset) % (files[name].length || 1);
      files[name] = Buffer.from(files[name].subarray(0, isCut ? at : undefined));
      Buffer.from(bytes).copy(files[name], at);
    }
    // One byte can turn the header's format into a conceivable one. That has tests of its own.
    whole.database.copy(files.database, USER_VERSION_AT, USER_VERSION_AT, USER_VERSION_AT + 4);
    const rows = recovered(files).records.entries({});
    const isMadeUp = (row) => !row.body.includes("journal.gap") && !known.has(JSON.stringify(row));
    expect(rows.filter(isMadeUp)).toEqual([]);
  });
  fc.assert(property, { numRuns: 200 });
});

test("no flipped bit of the header's format is taken for a newer one, with a copy or without", () => {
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
  const database = Buffer.from(closed.database).fill(0xa5, 24, USER_VERSION_AT + 4);
  expect(recovered({ ...closed, database }).damage).toMatchObject({ lost: [] });
});

test.for(["newer", "newer-killed"])("a format that is newer is refused: %s", (name) => {
  expect(() => recovered(sample(name))).toThrow("has journal format 4, and this build reads up to");
});

test("a first page that a power cut kept from the disk is no damage", () => {
  expect(recovered({ database: Buffer.alloc(4096), log: NONE, copy: NONE }).damage).toBeUndefined();
});

test("a copy that ends in the middle of a commit vouches for nothing", () => {
  const [, bootId] = /bootId\\":\\"([\w-]+)/.exec(`${killed.copy}`);
  const lostWith = (copy) => recovered({ database: NONE, log: NONE, copy }, bootId).damage.lost;
  expect([lostWith(killed.copy), lostWith(killed.copy.subarray(0, -5))]).toEqual([[], ["a", "b"]]);
});

const overwrite = (offsetIn, text) => (bytes) => (
  bytes.write(text, offsetIn(bytes), "latin1"),
  bytes
);
const near =
  (text, by = 0) =>
  (bytes) =>
    bytes.indexOf(text) + by;

test.for([
  ["its header is overwritten", overwrite(() => 0, "x".repeat(100))],
  ["a page is zeroed", overwrite(() => 4096, "\0".repeat(4096))],
  ["one bit of an event is flipped", overwrite(near("body 250"), "c")],
  ["a flipped bit spoils an event's UTF-8", overwrite(near("body 250"), "\xe2")],
  ["a flipped bit renames an event's actor", overwrite(near("body 100", -10), "\xe1")],
  ["a flipped bit spoils a column's name", overwrite(near("weight INTEGER"), "\xf7")],
  ["its header says that it is read-only", overwrite(() => 18, "\x06")],
  ["it is cut short", (bytes) => bytes.subarray(0, -6000)],
])("when %s, no row is lost", ([, spoil]) => {
  const files = sample("long");
  const { records, damage } = recovered({ ...files, database: spoil(files.database) });
  expect(damage).toEqual({ cause: expect.any(String), lost: [] });
  expect(records.entries({})).toEqual(Array.from({ length: 500 }, (_, index) => entry(index + 1)));
});

test("with no copy, a damaged row has its place marked, and its actor named", () => {
  const database = overwrite(near("body 250"), "\xe2")(sample("long").database);
  const { records, damage } = recovered({ database, log: NONE, copy: NONE });
  expect(records.entries({}).filter(({ body }) => !body.startsWith("body"))).toMatchObject([
    { seq: 250, body: expect.stringContaining("journal.gap") },
  ]);
  expect(records.entries({})).toHaveLength(500);
  expect(damage).toEqual({ cause: "a row of entries fails its checksum", lost: ["a"] });
});

describe("an actor that has been removed", () => {
  test.for(["removal", "removal-recopied"])("is not salvaged from free pages: %s", (name) => {
    const files = sample(name);
    files.database.fill(0, 0, 100);
    expect(decodeDatabase(files.database, files.log).contents.entries.length).toBeGreaterThan(1);

    const { records, damage } = recovered(files);
    expect([records.actors(), damage.lost]).toEqual([["a"], []]);
  });

  test("is not salvaged from the log, nor mixed up with a new actor of its name", () => {
    const files = sample("removal-reused");
    files.log.fill(0xff, 100, 4000);
    const [, bootId] = /.*bootId\\":\\"([\w-]+)/s.exec(`${files.copy}`);

    const { records, damage } = recovered(files, bootId);
    expect([damage.lost, records.marks("gone")]).toEqual([[], []]);
    expect(records.entries({}).map(({ seq }) => seq)).toEqual([1, 102]);
  });

  test("is not brought back by a copy that has missed the removal", () => {
    const { records, damage } = recovered(sample("removal-missed"));
    expect([records.actors(), damage]).toEqual([["a"], undefined]);
  });
});
