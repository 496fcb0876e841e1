import { once } from "node:events";
import { expect, test } from "vitest";
import WebSocket from "ws";
import { scratch } from "../../interop/lab/scratch.ts";
import { inlineSource, resolveConfig } from "../../runtime/config/resolve.ts";
import { Access } from "./access.ts";
import { startServer } from "./server.fixture.ts";

const LOCAL = { remoteAddress: "::ffff:127.0.0.1", localAddress: "::ffff:127.0.0.1" };
const REMOTE = { remoteAddress: "192.0.2.9", localAddress: "192.0.2.1" };
const UI = { allowedorigins: ["https://UI.test/"] };

test.for([
  [{}, LOCAL, { host: "localhost:9998" }, "/", undefined],
  [{}, LOCAL, { host: "[::1]:9998", origin: "http://[::1]:9998" }, "/", undefined],
  [{}, LOCAL, { host: "localhost:9998", origin: "http://localhost:3000" }, "/", 403],
  [{}, LOCAL, { host: "localhost:9998", origin: "null" }, "/", 403],
  [{}, LOCAL, { host: "rebound.test:9998", origin: "http://rebound.test:9998" }, "/", 403],
  [{}, LOCAL, { host: "127.0.0.1.rebound.test" }, "/", 403],
  [{}, REMOTE, { host: "localhost", "x-forwarded-for": "127.0.0.1" }, "/", 403],
  [UI, LOCAL, { host: "localhost", origin: "https://ui.test" }, "/", undefined],
  [UI, LOCAL, { host: "localhost", origin: "https://ui.test.evil.test" }, "/", 403],
  [{ insecure: true }, REMOTE, { host: "192.0.2.1:9998" }, "/", undefined],
  [{ insecure: true }, REMOTE, { host: "192.0.2.1:9998", origin: "https://evil.test" }, "/", 403],
  [{ token: "a+b" }, LOCAL, { host: "localhost" }, "/", 401],
  [{ token: "a+b", insecure: true }, REMOTE, {}, "/?token=", 401],
  [{ token: "a+b" }, REMOTE, { authorization: "Bearer a+c" }, "/", 401],
  [
    { token: "a+b" },
    REMOTE,
    { authorization: "bearer a+b", origin: "https://any.test" },
    "/",
    undefined,
  ],
  [{ token: "a+b" }, REMOTE, { host: "box.test" }, "/?x=1&token=a+b", undefined],
  [{ token: "a+b" }, REMOTE, {}, "/?token=a%2Bb", undefined],
  [{ token: "a+b" }, REMOTE, {}, "/x&token=a+b", 401],
])("with %j, %j sending %j to %s gets %s", ([config, socket, headers, url, status]) => {
  const access = new Access(resolveConfig(inlineSource(config), []));
  expect(access.check({ socket, headers, url })?.status).toBe(status);
});

test("the rules hold for WebSockets, with the token from a file", async () => {
  const guarded = await startServer({ tokenfile: scratch().write("token", "sesame\r\n") });
  const [, refusal] = await once(new WebSocket(`${guarded.url}/jsonrpc`), "unexpected-response");
  expect([refusal.statusCode, refusal.headers["www-authenticate"]]).toEqual([401, "Bearer"]);
  expect(await (await guarded.open("/jsonrpc?token=sesame")).call("TimeSync.synctime")).toEqual({
    time: "",
  });
  expect((await fetch(`${guarded.url}/healthz`)).status).toBe(200);

  await expect(
    (await startServer()).open("/jsonrpc", { origin: "https://evil.test" }),
  ).rejects.toThrow("403");
});

test("only an allowed origin passes a browser's preflight", async () => {
  const { url } = await startServer(UI);
  const preflight = (origin) => fetch(`${url}/jsonrpc`, { method: "OPTIONS", headers: { origin } });
  expect((await preflight("https://ui.test")).headers.get("access-control-allow-origin")).toBe(
    "https://ui.test",
  );
  expect((await preflight("https://evil.test")).status).toBe(403);
});
