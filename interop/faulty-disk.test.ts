// A disk that takes writes, but slowly, unreliably, or with something missing.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { dial, program } from "../properties/tests/casting.fixture.ts";
import { connect } from "../transports/client/index.ts";
import { startChrony } from "./lab/chrony.ts";
import { kernelOf, networkControl, SERVER, SERVERS } from "./lab/dhcp.ts";
import { buildShim, healthOf, threadsIn, withSyncsOf } from "./lab/disks.ts";
import { openLab } from "./lab/lab.ts";
import { eventually, Program } from "./lab/program.ts";
import { RealDevice, STORMCELL, stormcell } from "./lab/stormcell.ts";

const CONFIG = { plugins: [{ classname: "TimeSync", configuration: { deferred: true } }] };
const SETTING = "Controller.1.configuration@TimeSync";
const TILL = join(import.meta.dirname, "till.fixture.js");
const setYear = (device, year) => device.call("TimeSync.1.time", `${year}-06-01T00:00:00Z`);
const yearOf = async (device) => parseInt(await device.call("TimeSync.1.time"));

/** A device with one stored setting, whose syncs fail from then on. */
async function withFailingSyncs(skip, settings) {
  const shim = await buildShim(skip);
  const device = new RealDevice({ plugins: [{ ...CONFIG.plugins[0], startmode: "Deactivated" }] });
  async function store(interval) {
    await device.call(SETTING, { interval });
    await device.call("Controller.1.persist", { callsign: "TimeSync" });
  }
  await device.start(shim({ FAIL_SYNCS_IF: device.files.path("failing"), ...settings }));
  await store(1000);
  await device.call(SETTING, { interval: 2000 });
  // Nothing else is left to be written, so that the next commit is the caller's.
  await device.call("Controller.1.deactivate", { callsign: "TimeSync" });
  await eventually(async () =>
    (await stormcell(["journal", device.config.persistentpath, "--json"])).stdout.includes("2000"),
  );
  const flag = device.files.write("failing", "");
  const refusal = await device
    .call("Controller.1.persist", { callsign: "TimeSync" })
    .then(expect.unreachable, (error) => error);
  return { device, refusal, flag, store };
}

test("a write that was refused because its sync failed stays undone after SIGKILL", async ({
  skip,
}) => {
  const { device, refusal } = await withFailingSyncs(skip, { FAIL_SYNCS: 2 });
  expect(refusal).toMatchObject({ code: "ERROR_WRITE_ERROR" });
  await device.kill();
  await device.start();

  expect(await device.call(SETTING)).toEqual({ interval: 1000 });
  expect(await healthOf(device)).toMatchObject({ status: "ok" });
});

test("if it cannot be taken back, the caller hears that, and no feed or export has it", async ({
  skip,
}) => {
  const { device, refusal } = await withFailingSyncs(skip, { THEN_READ_ONLY: 1 });
  expect(refusal).toMatchObject({
    code: "ERROR_TIMEDOUT",
    message: expect.stringContaining("the outcome is unknown"),
  });
  const state = device.config.persistentpath;
  const persists = (text) => text.match(/"event":{"type":"persist"/g).length;
  expect(persists(readFileSync(`${state}/journal.db.3a`, "utf8"))).toBe(2);

  const follower = new Program([...STORMCELL, "journal", state, "--follow", "--json"]);
  await follower.waitFor(/2000/);
  await stormcell(["journal", state, "--export", device.files.path("backup.db")]);
  await follower.stop("SIGINT");
  expect(persists(follower.stdout)).toBe(1);
  expect(persists(readFileSync(device.files.path("backup.db"), "utf8"))).toBe(1);
});

test.for([
  ["the built-in services", []],
  ["a user's service first", [{ classname: "Till" }]],
])("a boot whose syncs hang gets its address at once, with %s", async ([, first], { skip }) => {
  const [lab, shim] = [await openLab(skip, ["dnsmasq"]), await buildShim(skip)];
  const [box, router] = [await lab.host(), await lab.host()];
  await lab.cable([box, "eth0"], [router, "eth0", `${SERVER}/24`]);
  const { plugins } = networkControl(lab, { timeout: 0.5, interfaces: [{ interface: "eth0" }] });
  const device = await box.device({ modules: [TILL], plugins: [first, plugins].flat() });
  await device.stop();
  await SERVERS.dnsmasq(lab, router);

  const flag = device.files.write("hanging", "");
  await device.start(shim({ HANG_SYNCS_IF: flag }));
  await eventually(async () => (await kernelOf(box)).length === 2);
  expect((await fetch(`${device.url}/healthz`)).status).toBeOneOf([200, 503]);
  // It has not waited for the commit to be given up.
  expect(device.program.output).not.toContain("has not answered");

  rmSync(flag);
  await device.call("NetworkControl.1.dns", ["192.0.2.1"]);
  for (const { classname } of first)
    await eventually(() => device.call(`${classname}.1.buy`).catch(() => {}));
});

test("once syncs work again, so do writes", async ({ skip }) => {
  const shim = await buildShim(skip);
  const device = new RealDevice(CONFIG);
  const flag = device.files.write("failing", "");
  await device.start(shim({ FAIL_SYNCS_IF: flag }));
  await expect(setYear(device, 2030)).rejects.toMatchObject({ code: "ERROR_WRITE_ERROR" });

  rmSync(flag);
  await eventually(async () => (await healthOf(device)).status === "ok");
  await setYear(device, 2040);
  await device.kill();
  expect(await yearOf(await device.start())).toBe(2040);
});

test("it runs where no file can be mapped shared and writable", async ({ skip }) => {
  const options = (await buildShim(skip))({ NO_SHARED_MMAP: 1 });
  const device = await new RealDevice(CONFIG).start(options);
  await setYear(device, 2030);
  expect(readFileSync(`/proc/${device.program.pid}/maps`, "utf8")).not.toContain("journal.db");
  await device.kill();

  await device.start(options);
  expect(await yearOf(device)).toBe(2030);
  await setYear(device, 2040);
  expect(await healthOf(device)).toMatchObject({ status: "ok" });
  const { stdout } = await stormcell(["journal", device.config.persistentpath], options);
  expect(stdout).toContain("TimeSync/clock");
  expect(await device.stop()).toBe(0);
});

test.for([300, 3000])("with syncs of %d ms, only promises wait", async (syncMs, { skip }) => {
  const lab = await openLab(skip, ["strace", "dnsmasq", "chronyd"]);
  const [box, router] = [await lab.host(), await lab.host()];
  await lab.cable([box, "eth0"], [router, "eth0", `${SERVER}/24`]);
  await SERVERS.dnsmasq(lab, router);
  await startChrony(lab, router);
  const [trace, dnsFile] = [lab.files.path("trace"), lab.files.write("resolv.conf", "")];
  const plugins = [
    ...networkControl(lab, { timeout: 0.5, interfaces: [{ interface: "eth0" }] }).plugins,
    { classname: "TimeSync", configuration: { sources: [SERVER], interval: 1000 } },
    program("Player", { command: "sleep", args: ["60"] }),
    dial([{ name: "Player", callsign: "Player", allowstop: true }]),
  ];
  const device = await box.device({ plugins }, { prefix: withSyncsOf(syncMs, trace) });
  const isSlowest = syncMs === 3000;

  // The first commit takes five syncs, and the start has waited for none of them.
  if (isSlowest) expect(threadsIn(trace).length).toBeLessThan(4);
  await eventually(async () => (await kernelOf(box)).length === 2);
  await eventually(() => readFileSync(dnsFile, "utf8").includes("10.1.0.53"));
  await eventually(async () => (await device.call("TimeSync.1.synctime")).time);

  // On a connection of its own, since each connection's calls are taken in order.
  const writer = await connect(device.url, { reconnect: false, timeoutMs: 60_000 });
  onTestFinished(() => writer.close());
  let isStored = false;
  const storing = writer
    .request("NetworkControl.1.dns", ["192.0.2.1"])
    .then(() => (isStored = true));
  const app = `${device.url}/Service/DIALServer/Apps/Player`;
  await device.call("NetworkControl.1.dns");
  expect((await fetch(app, { method: "POST" })).ok).toBe(true);
  expect((await fetch(`${app}/run`, { method: "DELETE" })).ok).toBe(true);

  // Only the slowest syncs stand out from the delays of a busy machine.
  if (isSlowest) {
    expect(isStored).toBe(false);
    // Had a sync been counted against the server, the clock would be wrong by half of one.
    const askedAt = Date.now();
    const second = Date.parse(await device.call("TimeSync.1.time"));
    expect(second).toBeGreaterThan(askedAt - 1400);
    expect(second).toBeLessThan(Date.now() + 400);
    storing.catch(() => {});
  } else {
    await storing;
    expect(await device.stop()).toBe(0);
  }
  expect(threadsIn(trace).length).toBeGreaterThan(0);
  expect(threadsIn(trace)).not.toContain(device.program.pid);
});
