import * as HashMap from "effect/HashMap";
import { expect, test } from "vitest";
import { assign } from "xstate";
import {
  courierMachine,
  courierService,
  startCourier,
} from "../../properties/tests/courier.fixture.ts";
import { gapEntry } from "../journal/entries.ts";
import { History } from "./history.ts";
import { summarise } from "./summarise.ts";

const viewIn = (moment, address) => moment.actors.find((view) => view.address === address);

test("shows each kept moment as it was, in any order, and runs no effect", async () => {
  const { device, disk, trace, ask } = await startCourier({
    retention: { snapshotAfterBytes: 500, historyBytes: 20_000 },
  });
  const moments = [];
  for (let count = 0; count < 200; count++) {
    await ask({ type: "note", text: count });
    moments.push({ seq: disk.reader.entries({ newestFirst: true, limit: 1 })[0].seq, count });
  }
  await device.stop();
  trace.length = 0;

  const history = new History(disk.reader, [courierService({ trace })]);
  const kept = moments.slice(-40);
  for (const { seq, count } of [
    ...kept,
    ...kept.toReversed(),
    ...kept.filter((_, index) => index % 7 === 0),
  ]) {
    expect(viewIn(await history.at(seq), "Courier/van").context.notes.at(-1).text).toBe(count);
  }
  expect((await history.at(moments[0].seq)).missing).toEqual({
    "Courier/van": "its history does not go back this far",
  });
  expect(trace).toEqual([]);
});

test("ties a call to its task, its result and what it announced", async () => {
  const { disk, ask } = await startCourier();
  await ask({ type: "deliver", parcel: "a" });
  const [call, result] = await new History(disk.reader, [courierService()]).timeline({
    newestFirst: true,
    limit: 2,
  });
  expect(call).toMatchObject({
    event: "deliver",
    cause: "Courier.ask",
    outcome: { from: "idle", to: "carrying", effects: ["carry"] },
  });
  expect(result).toMatchObject({
    event: "carry done",
    cause: call.seq,
    outcome: { to: "idle", emitted: ["noted"] },
  });
});

test("the past is what happened, though today's machine would do otherwise", async () => {
  const { disk, ask } = await startCourier();
  await ask({ type: "note", text: "a" });
  const machine = courierMachine.provide({ actions: { note: assign({ notes: [] }) } });
  const history = new History(disk.reader, [courierService({ actor: { machine } })]);
  const moment = await history.at();
  expect(viewIn(moment, "Courier/van")).toMatchObject({
    context: { notes: [{ text: "a" }] },
    taken: ["courier note 0"],
  });
  expect(moment.differences).toMatchObject([{ path: "notes.0", after: { text: "a" } }]);
});

test("without a service's class, its entries still tell what they led to", async () => {
  const { disk } = await startCourier();
  const history = new History(disk.reader, []);
  const moment = await history.at();
  expect(moment.missing).toEqual({
    "Courier/van": 'this build has no machine "van" of a class "Courier"',
  });
  expect(viewIn(moment, "Courier/lifecycle").state).toBe("activated");
  expect(
    (await history.timeline({ actor: "Courier/van" })).map(({ event, outcome }) => [
      event,
      outcome.to,
    ]),
  ).toEqual([
    ["init", "idle"],
    ["service.start", "idle"],
  ]);
});

test("after an entry that cannot be replayed, the timeline resumes at the next snapshot", async () => {
  const actor = { context: { encode: (context) => context, decode: (stored) => stored } };
  const { disk, ask } = await startCourier({
    actor,
    retention: { snapshotAfterBytes: 1000, historyBytes: 100_000 },
  });
  await ask({ type: "note", text: "retired" });
  for (let count = 0; count < 20; count++) await ask({ type: "note", text: count });
  const retire = (entry) =>
    entry.body.includes("retired")
      ? { ...entry, body: entry.body.replace('"note"', '"gone"') }
      : entry;
  const reader = { ...disk.reader, entries: (query) => disk.reader.entries(query).map(retire) };

  const rows = await new History(reader, [courierService({ actor })]).timeline({
    actor: "Courier/van",
  });
  const lost = rows.filter(({ outcome }) => !outcome);
  expect([lost[0].event, lost.at(-1).seq]).toEqual(["gone", reader.marks("Courier/van")[0].seq]);
});

test.for([
  [{ dropped: 12 }, "a snapshot in place of 12 entries"],
  [{ damaged: true }, "entries lost to damage"],
])("the row of a gap of %o says what became of its entries", async ([gap, text]) => {
  const { disk } = await startCourier();
  const [last] = disk.reader.entries({ actor: "Courier/van", newestFirst: true, limit: 1 });
  const entries = (query) =>
    disk.reader
      .entries(query)
      .map((entry) => (entry.seq === last.seq ? gapEntry(entry, gap) : entry));

  const history = new History({ ...disk.reader, entries }, [courierService()]);
  expect((await history.timeline({ actor: "Courier/van" })).at(-1)).toMatchObject({
    event: "journal.gap",
    mark: { kind: "gap", text },
    outcome: { to: "idle" },
  });
});

test("a summary is small whatever it sums up", () => {
  const loop = { name: "loop" };
  loop.self = loop;
  const table = HashMap.fromIterable(Array.from({ length: 60_000 }, (_, key) => [key, { key }]));
  const summary = summarise({
    table,
    loop,
    text: "x".repeat(1e6),
    bytes: new Uint8Array(300),
    count: 5n,
  });
  expect(JSON.stringify(summary).length).toBeLessThan(2000);
  expect([summary.table.at(-1), summary.bytes, summary.count]).toEqual([
    "… 59976 more",
    "300 bytes",
    "5",
  ]);
});
