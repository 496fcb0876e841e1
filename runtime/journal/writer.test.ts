import { expect, test } from "vitest";
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../machines/contract/index.ts";
import { KIB } from "../../machines/values/index.ts";
import { startCourier } from "../../properties/tests/courier.fixture.ts";

const note = (text) => ({ type: "note", text });
const REST = { type: "rest", ms: 1000 };
/** Notes are upkeep. */
const MIXED = { actor: { upkeep: ["*"], promises: ["rest"] } };

const failing = (test) => (step, name) => (test(step, name) ? "EIO" : undefined);

async function withLargeActor() {
  const courier = await startCourier(MIXED);
  for (let count = 0; count < 20; count++) await courier.ask(note(`${count}`.padEnd(10 * KIB)));
  return courier;
}

test("after a quarter of an hour of failed syncs, a promise is taken at once", async () => {
  const { world, disk, ask } = await withLargeActor();
  let wearBytes = 0;
  disk.refusals$.subscribe((facts) => (wearBytes += facts.wearBytes));
  disk.folder.trouble = failing((step) => step === "sync");
  await expect(ask(REST)).rejects.toThrow("i/o error");
  await world.advance(15 * MINUTE_MS);
  expect(wearBytes).toBeLessThan(1e6);

  disk.folder.trouble = undefined;
  await ask(REST);
});

test("and with no promise, the journal is well within five minutes", async () => {
  const { world, device, disk, ask } = await withLargeActor();
  disk.failure = "disk I/O error";
  await expect(ask(REST)).rejects.toThrow("I/O error");
  await world.advance(2 * HOUR_MS);
  disk.failure = undefined;
  await world.advance(5 * MINUTE_MS);
  expect(device.core.journal.fault).toBeUndefined();
});

test("an idle device mends a log that has failed, and tries less and less often", async () => {
  const { world, device, disk, ask } = await startCourier(MIXED);
  disk.folder.trouble = failing((_, name) => name.startsWith(".3b"));
  await ask(REST);
  const before = disk.commits;
  await world.advance(30 * SECOND_MS);
  expect(await device.call("Controller.journal")).toMatchObject({
    copyerror: expect.stringContaining("journal.db.3b"),
  });
  expect(disk.commits - before).toBeLessThan(10);

  disk.folder.trouble = undefined;
  await world.advance(MINUTE_MS);
  expect(await device.call("Controller.journal")).not.toHaveProperty("copyerror");
});

test("the wear budget counts bytes, whatever the script", async () => {
  async function bytesWrittenOf(text) {
    const { world, disk, ask } = await startCourier(MIXED);
    let bytes = 0;
    disk.stored$.subscribe(({ entries, snapshots }) => {
      for (const { body } of [...entries, ...snapshots]) bytes += Buffer.byteLength(body);
    });
    for (let minute = 0; minute < 600; minute++) {
      await ask(note(text));
      await world.advance(MINUTE_MS);
    }
    return bytes;
  }
  expect(await bytesWrittenOf("雨".repeat(1000))).toBe(await bytesWrittenOf("x".repeat(3000)));
});
