import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { eventually } from "../../interop/lab/program.ts";
import { courierService } from "../../properties/tests/courier.fixture.ts";
import { MAX_MESSAGE_BYTES } from "../codecs/jsonrpc.ts";
import { startServer } from "./server.fixture.ts";
import { WRITE_WINDOW } from "./write-window.ts";
import { MAX_SUBSCRIPTIONS_PER_CONNECTION } from "./subscriptions.ts";

const padded = (bytes) => '{"jsonrpc":"2.0","id":1,"method":"TimeSync.synctime"}'.padEnd(bytes);
const startCourier = (config = {}) =>
  startServer(
    { plugins: [{ classname: "Courier" }], ...config },
    { services: [courierService({ actor: { volatile: true } })] },
  );
const wasLogged = (logs, text) =>
  eventually(() => logs.some(({ message }) => message.includes(text)));

test("a message may be 1 MiB and no more", async () => {
  const { url, open } = await startServer();
  const { socket, exchange, send } = await open();
  expect(await exchange(padded(MAX_MESSAGE_BYTES))).toHaveProperty("result");
  send(padded(MAX_MESSAGE_BYTES + 1));
  expect((await once(socket, "close"))[0]).toBe(1009);

  const response = await fetch(`${url}/jsonrpc`, {
    method: "POST",
    body: padded(3 * MAX_MESSAGE_BYTES),
  });
  expect([response.status, (await response.json()).error.data]).toEqual([
    413,
    "a message is limited to 1048576 bytes",
  ]);
  expect(await (await open()).call("TimeSync.synctime")).toEqual({ time: "" });
});

test("connections beyond the limit are told so, until one closes", async () => {
  const { runtime, open } = await startServer({ maxconnections: 2 });
  const [first] = [await open(), await open()];
  await expect(open()).rejects.toThrow("503");
  first.socket.close();
  await eventually(async () => (await runtime.call("Controller.links")).length === 1);
  expect(await (await open()).call("TimeSync.synctime")).toEqual({ time: "" });
});

test("connections share the writes under way, and each is answered in its own order", async () => {
  const underWay = [];
  const api = {
    hold: { summary: "Waits.", call: () => new Promise((resolve) => underWay.push(resolve)) },
  };
  const { open } = await startServer(
    { plugins: [{ classname: "Courier" }] },
    { services: [courierService({ api })] },
  );
  const ids = Array.from({ length: 100 }, (_, id) => id);
  const clients = [];
  while (clients.length < 16) clients.push(await open());
  const write = (client, id) => client.send({ jsonrpc: "2.0", id, method: "Courier.hold" });
  for (const client of clients) write(client, "first");
  await eventually(() => underWay.length === clients.length);
  for (const client of clients) for (const id of ids) write(client, id);
  await eventually(() => underWay.length >= WRITE_WINDOW);
  expect(await (await open()).call("Controller.links")).toHaveLength(17);
  expect(underWay).toHaveLength(WRITE_WINDOW);

  await eventually(() => {
    for (const answer of underWay.splice(0)) answer(null);
    return clients.every(({ inbox }) => inbox.length > ids.length);
  });
  for (const { inbox } of clients) expect(inbox.map(({ id }) => id)).toEqual(["first", ...ids]);
});

test("subscriptions beyond the limit are refused", async () => {
  const { call } = await (await startServer()).open();
  const register = (_, id) => call("TimeSync.register", { event: "timechanged", id });
  const outcomes = await Promise.all(
    Array.from({ length: MAX_SUBSCRIPTIONS_PER_CONNECTION + 1 }, register),
  );
  expect(outcomes.filter(Boolean)).toEqual([
    {
      code: 48,
      message: "ERROR_FAILED_REGISTERED",
      data: "a connection is limited to 256 subscriptions",
    },
  ]);
});

test("a long pipeline of writes is held back, not refused", async () => {
  const { send, inbox } = await (await startCourier()).open();
  for (let id = 0; id < 10_000; id++)
    send({ jsonrpc: "2.0", id, method: "Courier.ask", params: { type: "note", text: id } });
  await eventually(() => inbox.length === 10_000);
  expect(inbox.filter((reply, id) => reply.id !== id || reply.result !== null)).toEqual([]);
});

test("the answers to one batch are bounded", async () => {
  const { call, exchange } = await (await startCourier()).open();
  await call("Courier.ask", { type: "note", text: "x".repeat(900_000) });
  const replies = await exchange(
    Array.from({ length: 1000 }, (_, id) => ({ jsonrpc: "2.0", id, method: "Courier.notes" })),
  );
  expect(replies.filter(({ result }) => result)).toHaveLength(10);
  expect(replies.at(-1).error.data).toContain("the answers to a batch are limited");
});

test("a subscriber that stops reading is dropped, and another hears everything", async () => {
  const { runtime, logs, open } = await startCourier();
  const [deaf, listener] = [await open(), await open()];
  for (const { call } of [deaf, listener])
    await call("Courier.register", { event: "noted", id: "c" });
  deaf.socket.pause();

  for (let count = 0; count < 200; count++)
    await listener.call("Courier.ask", { type: "note", text: "x".repeat(100_000) });

  await wasLogged(logs, "it has stopped reading");
  expect(listener.inbox).toHaveLength(200);
  expect(await runtime.call("Controller.links")).toHaveLength(1);
});

test("many clients that each send half a message are bounded together", async () => {
  const { logs, open } = await startServer();
  const wellBehaved = await open();
  for (let count = 0; count < 40; count++)
    (await open()).socket.send("x".repeat(1_000_000), { fin: false });
  await wasLogged(logs, "slow clients hold too much memory");
  expect(await wellBehaved.call("TimeSync.synctime")).toEqual({ time: "" });
});

test("`idletime` drops a client that is gone, and keeps one that is only quiet", async () => {
  const { logs, open } = await startServer({ idletime: 1 });
  const [quiet, gone] = [await open(), await open()];
  gone.socket.pause();
  await wasLogged(logs, "it does not answer pings");
  await eventually(async () => (await quiet.call("links")).length === 1);
  expect(quiet.socket.readyState).toBe(quiet.socket.OPEN);
});

test("the answers to a batch of calls that run together are bounded too", async () => {
  const { exchange } = await (await startServer()).open();
  const replies = await exchange(
    Array.from({ length: 1024 }, (_, id) => ({ jsonrpc: "2.0", id, method: "rpc.discover" })),
  );
  expect(JSON.stringify(replies).length).toBeLessThan(9 * 1024 * 1024);
  expect([replies[0].result.openrpc, replies.at(-1).error.code]).toEqual(["1.3.2", 2]);
});

test("a connection that pipelines requests without end is closed", async () => {
  const { url } = await startServer({ token: "sesame" });
  const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  socket.write("GET /inspector/app.js HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(300));
  await new Promise((resolve) => socket.resume().on("close", resolve));
  expect(socket.bytesRead).toBeLessThan(8 * 1024 * 1024);
  expect((await fetch(`${url}/inspector/app.js`)).status).toBe(200);
});

test("pongs do not count as memory that a client holds", async () => {
  const { logs, open } = await startServer();
  const pong = Buffer.concat([Buffer.of(0x8a, 0x80 | 125, 0, 0, 0, 0), Buffer.alloc(125)]);
  const pongs = Buffer.concat(Array(8200).fill(pong));
  for (let clients = 0; clients < 34; clients++) {
    const { socket } = await open();
    socket._socket.write(pongs);
    socket.ping();
    await Promise.race([once(socket, "pong"), once(socket, "close")]);
  }
  expect(logs.filter(({ message }) => message.includes("disconnected"))).toEqual([]);
});

test("each of a crowd gets every notification, in order and under its own id", async () => {
  const { runtime, open } = await startServer({
    plugins: [{ classname: "LocationSync", configuration: { source: "" } }],
  });
  const crowd = await Promise.all(Array.from({ length: 40 }, () => open()));
  for (const [at, { call }] of crowd.entries())
    await call("LocationSync.register", { event: "timezonechanged", id: `c${at % 3}` });
  const zones = ["CET-1", "EET-2", "UTC0"];
  await Promise.all(zones.map((zone) => runtime.call("LocationSync.timezone", zone)));

  await eventually(() => crowd.every(({ inbox }) => inbox.length >= zones.length));
  for (const [at, { inbox }] of crowd.entries()) {
    const method = `c${at % 3}.timezonechanged`;
    expect(inbox).toEqual(zones.map((params) => ({ jsonrpc: "2.0", method, params })));
  }
});
