import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { disk } from "./disk.fixture.ts";
import { decodeLine, encodeCommit } from "./lines.ts";
import { merge } from "./merging.ts";
import { batch, entry } from "./records.fixture.ts";

const summed = (text) => `${crc32(text).toString(16).padStart(8, "0")} ${text}`;
const logOf = (...texts) => Buffer.from(texts.map((text) => `${summed(text)}\n`).join(""));

test("any string is stored exactly, as a name, a body or a value", () => {
  const unit = fc.constantFrom(...'{"\\\n\r\t\0 a€\u2028'.split(""), "\ud83d", "\ude00");
  const text = fc.string({ unit, minLength: 1 });
  const property = fc.property(text, text, text, (actor, body, value) => {
    const entries = [{ entry: entry(1, actor, body), previous: 0 }];
    const { bytes } = encodeCommit(1, 0, batch({ entries, meta: { [actor]: value } }));
    const { records } = merge([bytes]);
    expect([records.entries({}), records.meta(actor)]).toEqual([[entry(1, actor, body)], value]);
  });
  fc.assert(property, { numRuns: 500 });
});

test("no text under a right checksum makes reading throw", () => {
  const number = fc.constantFrom(0, 1, 2, 999_999_999_999_999);
  const kind = fc.constantFrom("format", "entry", "snapshot", "discard", "meta", "other");
  const head = fc.oneof(fc.json(), fc.constantFrom('[1,"a",1,1,1,0]', '[2,"a"]', "[]", "[3]"));
  const line = fc
    .tuple(number, number, number, number, kind, head, fc.oneof(fc.json(), fc.string()))
    .map(([a, b, c, d, ...rest]) => `${a} ${b} ${c}/${d} ${rest[0]} ${rest[1]}\t${rest[2]}`);
  const property = fc.property(fc.array(fc.oneof(line, line, fc.string())), (texts) => {
    expect(merge([logOf(...texts), undefined]).conditions).toHaveLength(2);
  });
  fc.assert(property, { numRuns: 1000 });
});

test("kinds and fields that a later build adds are skipped", () => {
  const log = logOf(
    '1 0 0/3 format [3,"more"]',
    "1 0 1/3 novelty of any shape",
    '1 0 2/3 entry [1,"a",1,1,4000000000001,0,{"more":true}]\t{}',
  );
  const { records, lost, conditions } = merge([log]);
  expect([records.entries({}), lost, conditions]).toEqual([
    [entry(1, "a", "{}")],
    undefined,
    ["whole"],
  ]);
});

test("a backup of a newer format is refused", () => {
  const { folder, reopen } = disk();
  folder.put("", logOf("1 0 0/1 format [4]"));
  expect(reopen).toThrow("has journal format 4, and this build reads up to 3");
});

test("the lines that the docs show are a log", () => {
  const docs = readFileSync(new URL("../../docs/journal.md", import.meta.url), "utf8");
  const lines = docs.split("\n").filter((line) => /^[\da-f]{8} \d/.test(line));
  expect(lines.map((line) => decodeLine(Buffer.from(line))?.item.kind)).toEqual([
    "format",
    "entry",
    "meta",
  ]);
});
