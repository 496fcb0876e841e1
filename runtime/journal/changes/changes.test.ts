import fc from "fast-check";
import { expect, test } from "vitest";
import { attachStamp } from "../../../machines/contract/stamps.ts";
import { Tree } from "../../kernel/refs.ts";
import { pack, unboundRef, unpack } from "../values.ts";
import { applyChange } from "./applying.ts";
import { findChange } from "./finding.ts";
import { Places } from "./places.ts";

const OCCASION = { tree: new Tree(), ended: [] };
const throughJson = (value) => JSON.parse(JSON.stringify(value));
/** A snapshot's text tells the order of keys, and which objects are one. */
const snapshotOf = (value) => JSON.stringify(pack(value));
const objectsIn = (value) => [...new Places(value).all()];
const changeOf = (old, value) => findChange(old, value, new WeakSet(objectsIn(old)), OCCASION);

const key = fc.constantFrom("a", "b", "c", "0", "7", "__proto__", "constructor", "$devalue");
const leaf = fc.oneof(
  fc.nat(3),
  fc.constantFrom("a", "gone", "\ud800", null, undefined, NaN, -0, 5n, true),
  fc.nat(9).map((ms) => new Date(ms)),
  fc.nat(9).map((byte) => Uint8Array.of(byte)),
  fc.nat(9).map((code) => Object.assign(new RangeError("no"), { code })),
);

/** Each makes a container of pairs, in their order. */
const BUILDERS = {
  list: (pairs) => pairs.map(([, value]) => value),
  sparse: (pairs) => Object.assign([], ...pairs.map(([, value], at) => ({ [2 * at]: value }))),
  object: (pairs) => Object.fromEntries(pairs),
  bare: (pairs) => Object.assign(Object.create(null), Object.fromEntries(pairs)),
  stamped: (pairs) => attachStamp(Object.fromEntries(withoutProto(pairs)), { now: pairs.length }),
  map: (pairs) => new Map(pairs),
  set: (pairs) => new Set(pairs.map(([, value]) => value)),
};
const withoutProto = (pairs) => pairs.filter(([name]) => name !== "__proto__");
const kind = fc.constantFrom("list", "object", ...Object.keys(BUILDERS));

function opened(value) {
  if (Array.isArray(value)) return ["list", value.flatMap((item, at) => [[`${at}`, item]])];
  if (value instanceof Map) return ["map", [...value]];
  if (value instanceof Set) return ["set", [...value].map((item) => ["a", item])];
  const isPlain = value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
  return isPlain ? ["object", Object.entries(value)] : undefined;
}

const edit = fc.record({
  path: fc.array(fc.nat(5), { maxLength: 4 }),
  how: fc.constantFrom("add", "add", "prepend", "replace", "drop", "reverse", "copy", "convert"),
  what: fc.constantFrom("leaf", "container", "old", "new", "loop"),
  pick: fc.nat(40),
  key,
  leaf,
  kind,
});

/** As an `assign` would: whatever is not on the way to the edit stays the same object. */
function edited(value, { path: [at, ...path], ...planned }, item) {
  const [own, pairs] = opened(value) ?? [];
  if (!own) return item;
  const place = (at ?? planned.pick) % pairs.length;
  if (at !== undefined && pairs.length > 0) {
    const inner = edited(pairs[place][1], { ...planned, path }, item);
    return BUILDERS[own](pairs.with(place, [pairs[place][0], inner]));
  }
  const pair = [planned.key, item];
  const next = {
    add: () => pairs.concat([pair]),
    prepend: () => [pair].concat(pairs),
    replace: () => pairs.toSpliced(place || 0, 1, pair),
    drop: () => pairs.toSpliced(place || 0, 1),
    reverse: () => pairs.toReversed(),
  }[planned.how];
  return BUILDERS[planned.how === "convert" ? planned.kind : own](next?.() ?? pairs);
}

function itemFor({ what, pick, key, leaf, kind }, old, current) {
  const among = (value) => objectsIn(value)[pick % objectsIn(value).length];
  if (what === "container") return BUILDERS[kind]([[key, leaf]]);
  if (what === "leaf") return leaf;
  if (what !== "loop") return among(what === "old" ? old : current);
  const loop = { inner: [] };
  loop.inner.push(loop);
  return loop;
}

/** devalue reads no cycle through a stamped event, or through an object with a key `__proto__`. */
function isReadable(value) {
  try {
    return snapshotOf(unpack(throughJson(pack(value)), unboundRef)) === snapshotOf(value);
  } catch {
    return false;
  }
}

test("changes applied to a snapshot give exactly the snapshot of the last state", () => {
  const kinds = new Set();
  const steps = fc.array(fc.array(edit, { minLength: 1, maxLength: 3 }), {
    size: "max",
    maxLength: 25,
  });
  fc.assert(
    fc.property(steps, fc.nat(25), (script, snapshotAt) => {
      let [live, stored] = [{ a: [] }, { a: [] }];
      const known = new WeakSet(objectsIn(live));
      for (const [at, edits] of script.entries()) {
        const old = live;
        for (const each of edits) live = edited(live, each, itemFor(each, old, live));
        const change = throughJson(findChange(old, live, known, OCCASION));
        const [previous, text] = [stored, snapshotOf(stored)];
        stored = applyChange(stored, change);
        expect([snapshotOf(stored), snapshotOf(previous)]).toEqual([snapshotOf(live), text]);
        if (at === snapshotAt && isReadable(live))
          stored = unpack(throughJson(pack(live)), unboundRef);
        for (const [, name] of JSON.stringify(change).matchAll(/\["([a-z]+)"/g)) kinds.add(name);
      }
    }),
    { numRuns: 600 },
  );
  expect([...kinds].sort((a, b) => a.localeCompare(b)).join(" ")).toBe(
    "again bare edit gone hole list map moved object set stamped value",
  );
});

const rows = Array.from({ length: 10_000 }, (_, id) => ({ id, tags: [`row ${id}`] }));
const bits = rows.map(({ id }) => ((id * id) % 13) % 2);
const table = new Map(rows.map((row) => [`key ${row.id}`, row]));
const dictionary = Object.fromEntries(table);
const { "key 0": _, ...withoutFirst } = dictionary;

test.for([
  ["appending a row", rows, [...rows, { id: -1 }]],
  ["prepending one", rows, [{ id: -1 }, ...rows]],
  ["dropping the first", rows, rows.slice(1)],
  ["dropping the first and appending", rows, [...rows.slice(1), { id: -1 }]],
  ["editing one", rows, rows.with(5000, { ...rows[5000], id: -1 })],
  ["moving one", rows, [...rows.toSpliced(17, 1), rows[17]]],
  ["selecting one", { rows }, { rows, selected: rows[9000] }],
  ["renaming the list", { rows }, { lines: rows }],
  ["sliding a window of bits", bits, [...bits.slice(1), 1]],
  ["flipping a bit", bits, bits.with(70, 1 - bits[70])],
  ["inserting a bit", bits, bits.toSpliced(70, 0, 1 - bits[70])],
  ["setting a key of a Map", table, new Map(table).set("key 77", 1)],
  ["dropping the first key of a Map", table, new Map([...table].slice(1))],
  ["dropping the first key of an object", dictionary, withoutFirst],
  ["adding a key in front", dictionary, { first: 1, ...dictionary }],
  ["emptying an object", dictionary, {}],
])("among 10,000, %s is a small change", ([, old, value]) => {
  const change = changeOf(old, value);
  expect(JSON.stringify(change).length).toBeLessThan(100);
  expect(snapshotOf(applyChange(old, change))).toBe(snapshotOf(value));
});

test("rows that have only shifted are not looked into", () => {
  let looks = 0;
  const watched = rows.map(
    (row) => new Proxy(row, { ownKeys: (it) => (looks++, Object.keys(it)) }),
  );
  const known = new WeakSet([watched, ...watched]);
  findChange(watched, [...watched.slice(1), { id: -1 }], known, OCCASION);
  expect(looks).toBe(0);
});

test("any JSON applies as a change or is refused, and changes nothing that was there", () => {
  const word = fc.constantFrom(..."list map object ref edit again moved value gone a".split(" "));
  const { change } = fc.letrec((tie) => ({
    change: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(word, fc.integer({ min: -2, max: 3 }), fc.double()),
      fc.array(tie("change"), { maxLength: 4 }),
      fc.dictionary(key, tie("change"), { maxKeys: 3 }),
    ),
  }));
  const old = { a: [1, { b: 2 }], b: new Map([["a", []]]) };
  const text = snapshotOf(old);
  fc.assert(
    fc.property(change, (each) => {
      try {
        applyChange(old, throughJson(each));
      } catch (error) {
        expect(error).toBeInstanceOf(Error);
      }
      expect([snapshotOf(old), Object.keys(Object.prototype)]).toEqual([text, []]);
    }),
    { numRuns: 3000 },
  );
});
