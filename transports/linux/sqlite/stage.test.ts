import { rmSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadJournal } from "./backups.ts";
import { Connection } from "./connection.ts";
import { batch, entry, journal, killedCopyOf, snapshot } from "./journal.fixture.ts";

const large = (seq, actor) => ({
  ...snapshot(seq, actor),
  now: 4e12,
  body: `it's "né" € 🌩 ${seq} `.repeat(20_000),
});

function begun() {
  const { file, open } = journal();
  const store = open();
  store.commit(batch({ entries: [entry(1), entry(2, "b")] }));
  const [execute, exec] = ["execute", "exec"].map((name) => vi.spyOn(Connection.prototype, name));
  onTestFinished(() => void vi.restoreAllMocks());
  return {
    store,
    longestSql: () => Math.max(...execute.mock.calls.map(([sql]) => sql.length)),
    isHolding: () =>
      exec.mock.calls.findLast(([sql]) => /TACH.* stage/.test(sql))[0].startsWith("ATTACH"),
    /** What the database alone has after a kill. */
    stored() {
      const twin = killedCopyOf(file);
      rmSync(`${twin.file}.copy`);
      const reader = loadJournal(twin.file, (damage) => expect.fail(damage.cause));
      return reader
        .actors()
        .flatMap((actor) => reader.marks(actor).map(({ seq }) => reader.snapshot(actor, seq)));
    },
  };
}

test("a prepared snapshot is stored by the commit that has it, and is no part of its SQL", async () => {
  const { store, stored, longestSql, isHolding } = begun();
  const upcoming = large(1, "a");
  store.prepareSnapshot(upcoming);
  await store.commitAsync(batch({ entries: [entry(3)] }));
  expect([stored(), isHolding()]).toEqual([[], true]);

  await store.commitAsync(batch({ entries: [entry(4)], snapshots: [upcoming, snapshot(2, "b")] }));
  expect([stored(), isHolding()]).toEqual([[upcoming, snapshot(2, "b")], false]);
  expect(longestSql()).toBeLessThan(1000);
});

test("a commit that fails does not store it, and the next can", () => {
  const { store, stored, longestSql } = begun();
  const upcoming = large(1, "a");
  store.prepareSnapshot(upcoming);
  expect(() => store.commit(batch({ entries: [entry(2)], snapshots: [upcoming] }))).toThrow(
    "UNIQUE",
  );
  expect(stored()).toEqual([]);

  store.commit(batch({ entries: [entry(3)], snapshots: [upcoming] }));
  expect(stored()).toEqual([upcoming]);
  expect(longestSql()).toBeLessThan(1000);
});

test("one that another has overtaken is let go", () => {
  const { store, stored, isHolding } = begun();
  store.prepareSnapshot(large(1, "a"));
  store.commit(batch({ entries: [entry(3)], snapshots: [snapshot(3)] }));
  expect([stored(), isHolding()]).toEqual([[snapshot(3)], false]);
});

test("two that are prepared at once are both stored", () => {
  const { store, stored } = begun();
  const snapshots = [large(1, "a"), large(2, "b")];
  for (const each of snapshots) store.prepareSnapshot(each);
  store.commit(batch({ entries: [entry(3)], snapshots }));
  expect(stored()).toEqual(snapshots);
});

test("one that cannot be prepared is stored all the same", () => {
  const { store, stored } = begun();
  const upcoming = large(1, "a");
  vi.spyOn(Connection.prototype, "run").mockImplementationOnce(() => {
    throw new Error("out of memory");
  });
  store.prepareSnapshot(upcoming);
  store.commit(batch({ entries: [entry(3)], snapshots: [upcoming] }));
  expect(stored()).toEqual([upcoming]);
});
