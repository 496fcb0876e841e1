import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { eventually, Program } from "../interop/lab/program.ts";
import { scratch } from "../interop/lab/scratch.ts";
import { RealDevice, stormcell, STORMCELL } from "../interop/lab/stormcell.ts";
import { version } from "../runtime/version.ts";

const startDevice = (keys = {}) =>
  new RealDevice({
    plugins: [{ classname: "TimeSync", configuration: { deferred: true } }],
    ...keys,
  }).start();

describe("serve", () => {
  test("without a config, runs a device that syncs against its stand-in and stops cleanly", async () => {
    const files = scratch();
    const serve = new Program([...STORMCELL, "serve", "--port", "0"], { cwd: files.root });
    const [, suggestion] = await serve.waitFor(/stormcell (call .*)\n/);

    const { time, source } = await eventually(async () => {
      const sync = JSON.parse((await stormcell(suggestion.split(" "))).stdout);
      return sync.time && sync;
    });

    expect(Math.abs(Date.parse(time) - Date.now())).toBeLessThan(30_000);
    expect(serve.stdout).toContain(`${source} stands in for a time server`);
    expect(serve.output).not.toMatch(/"level":"(warn|error)"/);
    expect(await serve.stop("SIGTERM")).toBe(0);
    expect(existsSync(files.path(".stormcell/journal.db.3a"))).toBe(true);
  });

  test("names the file, line, key and cause of a config error", async () => {
    const file = scratch().write("device.json", {
      plugins: [{ classname: "TimeSync", configuration: { retries: "many" } }],
    });
    expect(await stormcell(["serve", "--strict", "--config", file])).toMatchObject({
      status: 78,
      output: `stormcell: ${file}:6: plugins[0].configuration.retries: expected a whole number from 0 to 65535\n`,
    });
  });

  test("says so when its port is taken", async () => {
    const { port } = new URL((await startDevice()).url);
    const { status, output } = await stormcell(["serve", "--port", port], { cwd: scratch().root });
    expect(status).toBe(1);
    expect(output).toContain(`cannot listen on 127.0.0.1 port ${port}: address already in use`);
  });
});

describe("call", () => {
  test("takes params as JSON or as a plain string, and the token from the environment", async () => {
    const { url } = await startDevice({ token: "se+same/=" });
    const call = (...args) =>
      stormcell(["call", ...args], { env: { STORMCELL_URL: url, STORMCELL_TOKEN: "se+same/=" } });

    expect(await call("TimeSync.1.time", "2031-01-01T00:00:00Z")).toMatchObject({
      status: 0,
      stdout: "null\n",
    });
    expect((await call("TimeSync.1.time")).stdout).toMatch(/^"2031-01-01T00:00:\d\dZ"\n$/);
    expect((await call("TimeSync.1.exists", '{"method":"time"}')).stdout).toBe("true\n");
    expect((await stormcell(["call", "version", "--url", url])).output).toContain(
      "the token is missing or wrong",
    );
  });

  test("reports the device's error, or that there is no device", async () => {
    const device = await startDevice();
    const args = ["call", "TimeSync.1.synchronize", "--url", device.url];
    expect(await stormcell(args)).toMatchObject({
      status: 1,
      output: "stormcell: ERROR_INCOMPLETE_CONFIG (23): no valid source is configured\n",
    });
    await device.stop();
    expect(await stormcell(args)).toMatchObject({
      status: 1,
      output: expect.stringContaining("nothing is listening"),
    });
  });
});

test.for([[[]], [["timechanged"]]])("watch TimeSync %j prints notifications", async ([event]) => {
  const device = await startDevice();
  const watch = new Program([
    ...STORMCELL,
    "watch",
    "TimeSync",
    ...event,
    "--json",
    "--count",
    "1",
    "--url",
    device.url,
  ]);
  await watch.waitFor(/watching/);

  await device.call("TimeSync.1.time", "2031-01-01T00:00:00Z");

  expect(JSON.parse(await watch.succeed())).toMatchObject({
    callsign: "TimeSync",
    event: "timechanged",
  });
});

test.for(["watch TimeSync", "inspect"])("Ctrl-C ends %s while it connects", async (command) => {
  const silent = createServer((socket) => socket.resume());
  onTestFinished(() => void silent.close());
  await once(silent.listen(0, "127.0.0.1"), "listening");
  const program = new Program([...STORMCELL, ...command.split(" ")], {
    env: { STORMCELL_URL: `127.0.0.1:${silent.address().port}` },
  });
  await once(silent, "connection");
  expect(await program.stop("SIGINT")).toBe("SIGINT");
});

test.for([
  [["frobnicate"], "unknown command 'frobnicate'"],
  [["call"], "METHOD is missing"],
  [["call", "a", "{oops"], "PARAMS is not valid JSON"],
  [["call", "a", "--url", "ftp://localhost"], "expected a URL"],
  [["serve", "--port", "http"], "--port takes a whole number"],
  [["serve", "--colour"], "Unknown option '--colour'"],
])("%j is a usage error", async ([args, message]) => {
  expect(await stormcell(args)).toMatchObject({
    status: 2,
    output: expect.stringContaining(message),
  });
});

test("prints its version and help", async () => {
  expect((await stormcell(["--version"])).stdout).toBe(`${version}\n`);
  expect((await stormcell(["--help"])).stdout).toContain("stormcell call TimeSync.1.synctime");
  expect((await stormcell(["watch", "--help"])).stdout).toContain(
    "Usage: stormcell watch CALLSIGN [EVENT]",
  );
});
