import { expect, test } from "vitest";
import { startCourier } from "../../properties/tests/courier.fixture.ts";
import { readHistory } from "./replay.ts";
import { DEFAULT_RETENTION } from "./retention.ts";

test("the journal and the replay at start stay bounded, and a quiet actor keeps its past", async () => {
  const { world, device, disk, ask, post } = await startCourier({
    plugins: [{ classname: "Courier" }, { classname: "Courier", callsign: "Quiet" }],
  });
  await ask({ type: "note", text: "long ago" }, "Quiet");

  for (let tick = 0; tick < 200; tick++) {
    for (let count = 0; count < 100; count++) void post({ type: "note", text: `${tick}.${count}` });
    await world.advance();
    expect(disk.sizeBytes).toBeLessThan(2 * DEFAULT_RETENTION.historyBytes);
    expect(readHistory(disk.reader, "Courier/van").tail.length).toBeLessThan(1000);
  }

  device.kill();
  await device.start();
  expect((await device.call("Courier.notes")).at(-1)).toBe("199.99");
  expect(
    disk.reader.entries({ actor: "Quiet/van" }).some(({ body }) => body.includes("long ago")),
  ).toBe(true);
});

test("a clean stop leaves nothing to replay", async () => {
  const { device, disk, ask } = await startCourier();
  await ask({ type: "note", text: "a" });
  await device.stop();
  expect(disk.reader.actors().flatMap((actor) => readHistory(disk.reader, actor).tail)).toEqual([]);
});

test("an idle device commits about once an hour", async () => {
  const { world, disk } = await startCourier();
  const before = disk.commits;
  await world.advance(24 * 3_600_000);
  expect(disk.commits - before).toBe(28);
});
