import { describe, expect, onTestFinished, test } from "vitest";
import { openLab, requirePrograms, without } from "../interop/lab/lab.ts";
import { eventually, Program } from "../interop/lab/program.ts";
import { scratch } from "../interop/lab/scratch.ts";
import { RealDevice, stormcell, STORMCELL } from "../interop/lab/stormcell.ts";
import { RawSocket, SOCK } from "../transports/linux/raw-socket.ts";
import { AF_UNIX, unixAddress } from "../transports/linux/systemd.ts";

const PLUGINS = [
  { classname: "TimeSync", configuration: { deferred: true, sources: ["127.0.0.1:9"], retrys: 1 } },
  {
    classname: "TimeSync",
    callsign: "Later",
    precondition: ["Time", "Platform"],
    configuration: { sources: ["127.0.0.1:9"] },
  },
  { classname: "WebKitBrowser" },
];

test("status shows each service, and what it waits for", async () => {
  const { url } = await new RealDevice({ plugins: PLUGINS }).start();
  const { stdout } = await stormcell(["status", "--url", url]);
  expect(stdout).toMatch(/^Later +TimeSync +precondition +Startup +waiting for Time$/m);
  expect(stdout).toContain("Subsystems down: Time");
  expect(
    JSON.parse((await stormcell(["status", "--url", url, "--json"])).stdout).services,
  ).toHaveLength(4);
});

describe("check", () => {
  test("says what would start, what is ignored and which privileges are missing", async ({
    skip,
  }) => {
    const lab = await openLab(skip, ["setpriv"]);
    const file = lab.files.write("c.json", {
      port: 80,
      persistentpath: "/proc/sys/state",
      systempath: "/lib",
      plugins: PLUGINS,
    });
    const report = JSON.parse(
      await (await lab.host()).run([...without("all"), ...STORMCELL, "check", file, "--json"]),
    );

    expect(report.services.map(({ plan }) => plan)).toEqual([
      "starts",
      "starts",
      "waits for Time (from TimeSync or Later)",
      "unavailable: no such class",
    ]);
    expect(report.warnings[0]).toContain('did you mean "retries"?');
    expect(report.ignored).toEqual([`${file}:4: systempath`]);
    expect(report.missing).toEqual([
      "the server needs CAP_NET_BIND_SERVICE to listen on port 80",
      "the journal needs write access to /proc/sys/state to keep its files",
      "TimeSync needs CAP_SYS_TIME to set the clock",
      "Later needs CAP_SYS_TIME to set the clock",
    ]);
  });

  test.for([
    [{ port: "http" }, "c.json:2: port: expected a whole number"],
    [{ modules: ["none.js"] }, "c.json:3: modules[0]: cannot load"],
    [{ modules: ["plain.mjs"] }, "exports nothing made by defineService"],
    [{ tls: { certfile: "none.pem", keyfile: "c.json" } }, "tls.certfile: cannot read"],
    [{ tls: { certfile: "c.json", keyfile: "c.json" } }, "are not a certificate and its key"],
  ])("finds the error in %j", async ([config, cause]) => {
    const files = scratch();
    files.write("plain.mjs", "export const answer = 42;");
    const { status, stdout } = await stormcell(["check", files.write("c.json", config), "--json"]);
    expect([status, JSON.parse(stdout)]).toEqual([
      78,
      { valid: false, error: expect.stringContaining(cause) },
    ]);
  });
});

test("metrics count calls and commits in Prometheus's format", async () => {
  const device = await new RealDevice({ token: "sesame", plugins: PLUGINS }).start();
  await device.call("TimeSync.time", "never").catch(() => {});
  expect((await fetch(`${device.url}/metrics`)).status).toBe(401);
  const lines = (await (await fetch(`${device.url}/metrics?token=sesame`)).text())
    .trimEnd()
    .split("\n");

  expect(
    lines.filter(
      (line) =>
        !/^(# (HELP \w+ .+|TYPE \w+ (gauge|counter))|\w+(\{(\w+="[^"]*",?)+\})? [\d.]+)$/.test(
          line,
        ),
    ),
  ).toEqual([]);
  expect(lines).toEqual(
    expect.arrayContaining([
      'stormcell_service_up{callsign="TimeSync",classname="TimeSync"} 1',
      'stormcell_service_up{callsign="Later",classname="TimeSync"} 0',
      "stormcell_rpc_calls_total 1",
      "stormcell_rpc_errors_total 1",
    ]),
  );
});

test("rpc.discover describes each callsign in the device's dialect", async () => {
  const device = await new RealDevice({ dialect: "r5", plugins: PLUGINS }).start();
  const { openrpc, methods, ...rest } = await device.call("rpc.discover");
  expect(openrpc).toBe("1.3.2");
  expect(methods.find(({ name }) => name === "Later.1.time")).toMatchObject({
    params: [{ name: "value", schema: { type: "string" } }],
    errors: expect.arrayContaining([expect.objectContaining({ code: -31_030 })]),
  });
  expect(rest["x-notifications"]).toContainEqual(
    expect.objectContaining({ callsign: "Later", name: "timechanged", aliases: ["timechange"] }),
  );
  for (const name of methods
    .map((each) => each.name)
    .filter((each) => each.startsWith("TimeSync."))) {
    expect(await device.call("TimeSync.exists", { method: name.split(".").at(-1) })).toBe(true);
  }
});

test("with `tls` the port speaks WSS, to clients that trust its certificate", async ({ skip }) => {
  requirePrograms(skip, ["openssl"]);
  const files = scratch();
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=box -addext subjectAltName=IP:127.0.0.1";
  await new Program(["openssl", ...request.split(" "), "-keyout", "key.pem", "-out", "cert.pem"], {
    cwd: files.root,
  }).succeed();

  const config = files.write("c.json", {
    port: 0,
    tls: { certfile: "cert.pem", keyfile: "key.pem" },
  });
  const serve = new Program([...STORMCELL, "serve", "--config", config]);
  const [url] = await serve.waitFor(/https:\/\/[\d.:]+/);

  const call = (env) => stormcell(["call", "version", "--url", url], { env });
  expect(await call({ NODE_EXTRA_CA_CERTS: files.path("cert.pem") })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("stormcell-"),
  });
  expect(await call({})).toMatchObject({
    status: 1,
    output: expect.stringContaining("self-signed certificate"),
  });
  expect(await serve.stop()).toBe(0);
});

test("tells systemd that it is ready, alive and stopping", async () => {
  const path = scratch().path("notify");
  const manager = new RawSocket(AF_UNIX, SOCK.datagram, 0);
  onTestFinished(() => manager.close());
  manager.bind(unixAddress(path));
  const heard = [];
  manager.listen(
    ({ data }) => heard.push(`${data}`),
    (error) => heard.push(error),
  );

  const device = await new RealDevice({}).start({
    env: { NOTIFY_SOCKET: path, WATCHDOG_USEC: "300000" },
  });
  await eventually(() => heard.length >= 3);
  await device.stop();

  await eventually(() => heard.includes("STOPPING=1"));
  expect(heard.slice(0, 3)).toEqual(["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
});
