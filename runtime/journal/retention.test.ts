import { expect, test } from "vitest";
import { startCourier } from "../../properties/tests/courier.fixture.ts";
import { sizeOf } from "./backlog.ts";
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

test("a large snapshot is stored when an eighth of its size has followed, and a kill before then loses nothing", async () => {
  const retention = { snapshotAfterBytes: 1000, historyBytes: 1000 };
  const lags = new Set();
  for (let count = 20; count < 50; count++) {
    const { device, disk, ask } = await startCourier({ retention });
    const texts = Array.from({ length: count }, (_, at) => `note ${at}`);
    let known;
    for (const text of texts) {
      await ask({ type: "note", text });
      const { snapshot, tail } = readHistory(disk.reader, "Courier/van");
      const isDue = (entries) => sizeOf(entries) >= snapshot.body.length / 8;
      if (snapshot?.seq !== known && snapshot.body.length > 1000)
        lags.add(isDue(tail) && !isDue(tail.slice(0, -1)) ? "just due" : tail.length);
      known = snapshot?.seq;
    }
    device.kill();
    await device.start();
    expect(await device.call("Courier.notes")).toEqual(texts.slice(-20));
  }
  expect([...lags]).toEqual(["just due"]);
});

test("the store hears of a large snapshot once, between its making and its commit", async () => {
  const retention = { snapshotAfterBytes: 1000, historyBytes: 1000 };
  const { device, disk, ask } = await startCourier({ retention });
  await device.stop();
  const [told, open] = [[], disk.open.bind(disk)];
  const prepareSnapshot = ({ seq }) => {
    const following = disk.reader.entries({ actor: "Courier/van", after: seq });
    told.push(following.length > 0 ? "prepared" : "too soon");
  };
  disk.open = () => Object.assign(open(), { prepareSnapshot });
  await device.start();
  disk.stored$.subscribe(({ snapshots }) => {
    if (snapshots.some(({ body }) => body.length > 1000)) told.push("stored");
  });

  // At first the state is so small that one entry takes its snapshot through two phases.
  for (let at = 0; at < 100; at++) await ask({ type: "note", text: "long ".repeat(40) });
  expect(told.slice(-4)).toEqual(["prepared", "stored", "prepared", "stored"]);
});
