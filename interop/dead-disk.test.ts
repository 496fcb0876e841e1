// A disk that takes no writes: full, read-only or out of reach.
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { dial, monitor, program } from "../properties/tests/casting.fixture.ts";
import { isAlive, readStat } from "../transports/linux/proc.ts";
import { startChrony } from "./lab/chrony.ts";
import {
  CLIENTS,
  dhcpServer,
  kernelOf,
  networkControl,
  SERVER,
  SERVERS,
  startDnsmasq,
} from "./lab/dhcp.ts";
import { discoverFrom } from "./lab/dial-client.ts";
import { healthOf, mountDisk } from "./lab/disks.ts";
import { openLab, without } from "./lab/lab.ts";
import { eventually } from "./lab/program.ts";
import { RealDevice, STORMCELL } from "./lab/stormcell.ts";

const SLEEP = { command: "sleep", args: ["120"] };
const TILL = join(import.meta.dirname, "till.fixture.js");
const LEASED = ["10.1.0.100/24", `via ${SERVER}`];
const DNS = "NetworkControl.1.dns";
const within = (probe) => expect.poll(probe, { timeout: 40_000 });

/** A box with a small disk, and a cable to a router that serves nothing yet. */
async function boxWithDisk(skip, programs = []) {
  const lab = await openLab(skip, ["mount", ...programs]);
  const [box, router] = [await lab.host(), await lab.host()];
  await lab.cable([box, "eth0"], [router, "eth0", `${SERVER}/24`]);
  const disk = await mountDisk(lab, box);
  const network = networkControl(lab, { timeout: 0.5, interfaces: [{ interface: "eth0" }] });
  return { lab, box, router, disk, config: { persistentpath: disk.path, ...network } };
}

/** The process of an app, once it has one besides `former`. It does not outlive the test. */
async function processOf(device, callsign, former?) {
  const found = await eventually(async () => {
    const { pid } = await device.call(`${callsign}.1.status`).catch(() => ({}));
    return pid && pid !== former?.pid && readStat(pid);
  });
  onTestFinished(() => {
    if (isAlive(found)) process.kill(found.pid, "SIGKILL");
  });
  return found;
}

async function expectRestart(device, callsign) {
  const first = await processOf(device, callsign);
  process.kill(first.pid, "SIGKILL");
  expect(isAlive(await processOf(device, callsign, first))).toBe(true);
}

async function expectSecondRefused(box, device) {
  const config = device.files.write("second.json", { ...device.config, port: 0 });
  const second = box.start([...STORMCELL, "serve", "--config", config]);
  expect(await second.exited).toBe(1);
  expect(second.output).toContain("journal.db is in use by another runtime");
}

const expectRefusal = (write, cause) =>
  expect(write).rejects.toMatchObject({
    code: "ERROR_WRITE_ERROR",
    message: expect.stringContaining(cause),
  });

const PROVIDER = `require("node:http")
  .createServer((_, reply) => reply.end('{"ip":"10.1.0.100","city":"Porto","timezone":"Europe/Lisbon"}'))
  .listen(80, () => console.log("ready"))`;

test("all services ride out a disk that is full from before boot", async ({ skip }) => {
  const { lab, box, router, disk } = await boxWithDisk(skip, ["dnsmasq", "chronyd", "udhcpc"]);
  const handset = await lab.host();
  await lab.cable([box, "eth1"], [handset, "wlan0"]);
  await handset.run("ip link set wlan0 up");
  await SERVERS.dnsmasq(lab, router);
  await startChrony(lab, router);
  await router.start([process.execPath, "-e", PROVIDER]).waitFor(/ready/);
  const dnsfile = `${disk.path}/resolv.conf`;
  await box.run(["sh", "-c", 'echo "# empty" > "$0"', dnsfile]);
  await disk.fill();

  const home = { interface: "eth1", mode: "Static", address: "192.168.50.1", mask: 24 };
  const device = await box.device({
    binding: "0.0.0.0",
    persistentpath: disk.path,
    clockstart: "1970-01-01T00:00:00Z",
    plugins: [
      ...networkControl(lab, { dnsfile, timeout: 0.5, interfaces: [{ interface: "eth0" }, home] })
        .plugins,
      ...dhcpServer({ interface: "eth1", active: true }).plugins,
      { classname: "LocationSync", configuration: { source: `http://${SERVER}/` } },
      { classname: "TimeSync", configuration: { sources: [SERVER], interval: 1000 } },
      { classname: "NetworkTools" },
      program("Player", SLEEP),
      { classname: "SwitchBoard", configuration: { callsigns: ["Player"] } },
      monitor({ callsign: "Player", operational: 1, restart: { limit: 3, window: 60 } }),
      dial([{ name: "Player", callsign: "Player" }], { interface: "eth1" }),
    ],
  });

  await within(() => kernelOf(box)).toEqual(LEASED);
  await within(() => box.run(["cat", dnsfile])).toContain("nameserver 10.1.0.53");
  await within(() => device.call("LocationSync.1.location")).toMatchObject({ city: "Porto" });
  await within(async () => Date.parse(await device.call("TimeSync.1.time"))).toBeGreaterThan(
    Date.now() - 60_000,
  );
  const client = CLIENTS.udhcpc(lab, handset, "wlan0");
  const [, seconds] = await client.program.waitFor(/lease time (\d+)[^]*^bound 192.168.50.100/m);
  expect(Number(seconds)).toBeLessThanOrEqual(300);
  await within(() => kernelOf(handset, "wlan0")).toHaveLength(1);
  await handset.run("ip route add default dev wlan0");
  const phone = await discoverFrom(handset);
  await phone.launch("Player", "");
  expect((await phone.info("Player")).state).toBe("running");
  await expectRestart(device, "Player");

  await expectRefusal(device.call(DNS, ["192.0.2.1"]), "disk is full");
  expect(await healthOf(device)).toMatchObject({ http: 503, journal: "unwritable" });
  await expectSecondRefused(box, device);

  await disk.free();
  await within(() => healthOf(device)).toMatchObject({ http: 200, status: "ok" });
  await device.kill();
  await device.start();
  const [{ leases }] = await device.call("DHCPServer.1.status@eth1");
  expect(leases).toMatchObject([{ ip: "192.168.50.100" }]);
  expect(await device.call(DNS)).not.toContain("192.0.2.1");
  expect(await device.stop()).toBe(0);
}, 120_000);

test("when the disk fills, an 8 s lease is still renewed and an app restarted", async ({
  skip,
}) => {
  const { box, router, disk, config } = await boxWithDisk(skip);
  // dnsmasq grants no lease under two minutes.
  const server = await router.device(dhcpServer({ active: true, leasetime: 8, router: 1 }));
  const changes = await server.listen("DHCPServer", "leasechanged");
  config.plugins.push(program("App", SLEEP, "Activated"));
  const device = await box.device(config);
  await within(() => kernelOf(box)).toEqual(LEASED);

  await disk.fill();
  await expectRefusal(device.call(DNS, ["192.0.2.1"]), "disk is full");
  changes.length = 0;
  await expectRestart(device, "App");
  await eventually(() => changes.length > 0);
  expect(changes[0]).toMatchObject({ change: "renewed" });
  // Had the renewal not reached the kernel, half of the lease would be left at most.
  await within(
    async () => (await box.ip("-4 address show eth0"))[0].addr_info[0].valid_life_time,
  ).toBeGreaterThan(5);
  expect(await kernelOf(box)).toEqual(LEASED);
  expect(await device.stop()).toBe(0);
});

test.for([
  ["full", "stop"],
  ["read-only", "stop"],
  ["read-only", "kill"],
])("on a %s disk after a %s, the stored settings apply", async ([state, ending], { skip }) => {
  const { lab, box, router, disk, config } = await boxWithDisk(skip, ["dnsmasq"]);
  const device = await box.device(config);
  await device.call(DNS, ["192.0.2.1"]);
  await device[ending]();
  await (state === "full" ? disk.fill() : disk.remount("ro"));
  await SERVERS.dnsmasq(lab, router);

  await device.start();

  await within(() => kernelOf(box)).toEqual(LEASED);
  await within(() => device.call(DNS)).toEqual(["192.0.2.1", "10.1.0.53"]);
  await expectRefusal(device.call(DNS, []), state);
  await expectSecondRefused(box, device);

  await (state === "full" ? disk.free() : disk.remount("rw"));
  await within(() => healthOf(device)).toMatchObject({ http: 200 });
  await device.call(DNS, ["192.0.2.2"]);
  expect(device.program.output).not.toMatch(/damaged|being taken up/);
});

test("a journal's folder that cannot be made is made once it can", async ({ skip }) => {
  const { box, disk, config } = await boxWithDisk(skip);
  await disk.remount("ro");
  const device = await box.device({ ...config, persistentpath: `${disk.path}/var/state` });
  await expectRefusal(device.call(DNS, ["192.0.2.1"]), "EROFS");

  await disk.remount("rw");
  await within(() => healthOf(device)).toMatchObject({ status: "ok" });
  await device.call(DNS, ["192.0.2.1"]);
  await device.kill();
  await device.start();
  expect(await device.call(DNS)).toEqual(["192.0.2.1"]);
});

test("a journal that cannot be read at boot is taken up once it can", async ({ skip }) => {
  const lab = await openLab(skip, ["setpriv"]);
  const box = await lab.host();
  const prefix = without("dac_override,-dac_read_search");
  const device = await box.device(networkControl(lab, {}), { prefix });
  await device.call(DNS, ["192.0.2.1"]);
  await device.kill();
  const logs = [".3a", ".3b"].map((end) => device.files.path(`state/journal.db${end}`));
  const before = logs.map((log) => readFileSync(log));
  for (const log of logs) chmodSync(log, 0);

  await device.start();
  expect(await device.call(DNS)).toEqual([]);
  await expectRefusal(device.call(DNS, ["192.0.2.2"]), "permission denied");
  expect(logs.map((log) => readFileSync(log))).toEqual(before);
  for (const log of logs) chmodSync(log, 0o600);

  await within(() => device.call(DNS).catch(() => {})).toEqual(["192.0.2.1"]);
  expect(await healthOf(device)).toMatchObject({ status: "ok" });
});

test("settings are taken at once when a full disk is cleared, whatever upkeep has spent", async ({
  skip,
}) => {
  const { box, disk, config } = await boxWithDisk(skip);
  config.plugins.push(dial([{ name: "Player" }]));
  const device = await box.device(config);
  const app = `${device.url}/Service/DIALServer/Apps/Player`;
  for (let cast = 0; cast < 150; cast++) {
    await fetch(app, { method: "POST", body: `${cast}`.padEnd(2000, "x") });
    await device.call(DNS, [`192.0.2.${cast + 1}`]);
  }
  await disk.fill();
  // History gives way first.
  const failures = async () => {
    for (let count = 0; count < 5; count++) {
      await disk.fill();
      await device.call(DNS, [`198.51.100.${count + 1}`]);
    }
  };
  await expectRefusal(failures(), "disk is full");

  await disk.free();
  await device.call(DNS, ["192.0.2.200"]);
  expect(await healthOf(device)).toMatchObject({ http: 200 });
});

test("a megabyte of room is enough for ever", async ({ skip }) => {
  const lab = await openLab(skip, ["mount"]);
  const box = await lab.host();
  const disk = await mountDisk(lab, box, "1m");
  const device = await box.device({ persistentpath: disk.path, ...networkControl(lab, {}) });
  for (let round = 0; round < 200; round++)
    await Promise.all(
      Array.from({ length: 20 }, (_, at) => device.call(DNS, [`10.0.${round}.${at}`])),
    );
  await device.kill();
  await device.start();
  expect(await device.call(DNS)).toEqual(["10.0.199.19"]);
  expect(await healthOf(device)).toMatchObject({ status: "ok" });
});

test("on a small disk, a large journal is healed any number of times", async ({ skip }) => {
  const lab = await openLab(skip, ["mount"]);
  const box = await lab.host();
  const disk = await mountDisk(lab, box);
  const config = { persistentpath: disk.path, modules: [TILL], plugins: [{ classname: "Till" }] };
  const device = await box.device(config);
  await device.call("Till.1.stock", { count: 3000, bytes: 100 });
  for (let round = 1; round <= 6; round++) {
    await device.stop();
    const log = `of=${disk.path}/journal.db.3${"ab"[round % 2]}`;
    await box.run(["dd", "if=/dev/zero", log, "bs=512", "seek=9", "count=1", "conv=notrunc"]);
    await device.start();
    expect(await device.call("Till.1.buy")).toBe(10 * round);
    expect(await device.call("Controller.1.journal")).toEqual({
      damage: expect.any(String),
      lost: [],
    });
  }
});

test("with no journal, the next run ends a killed run's program, and no other device's", async () => {
  const [device, neighbour] = [0, 1].map(() => {
    const each = new RealDevice({ plugins: [program("App", SLEEP, "Activated")] });
    each.files.write("state", "a file where the folder should be");
    return each;
  });
  await Promise.all([device.start(), neighbour.start()]);
  const [ours, theirs] = [await processOf(device, "App"), await processOf(neighbour, "App")];
  await Promise.all([device.kill(), neighbour.kill()]);
  expect([ours, theirs].map(isAlive)).toEqual([true, true]);

  await device.start();

  await processOf(device, "App", ours);
  expect([ours, theirs].map(isAlive)).toEqual([false, true]);
  expect(await healthOf(device)).toMatchObject({ http: 503 });
});

test("a lease that the journal never had stays through a restart, until another replaces it", async ({
  skip,
}) => {
  const { lab, box, router, disk, config } = await boxWithDisk(skip, ["dnsmasq"]);
  const offer = (address) =>
    startDnsmasq(lab, router, `--dhcp-range=${address},${address},1h`, "--dhcp-authoritative");
  await disk.fill();
  const first = await offer("10.1.0.100");
  const device = await box.device(config);
  await within(() => kernelOf(box)).toEqual(LEASED);
  const watch = box.start("ip -4 monitor address");

  await device.kill();
  await device.start();
  await first.waitFor(/DHCPACK[^]*DHCPACK/);
  await device.kill();
  await first.stop();
  await device.start();
  expect(await kernelOf(box)).toEqual(LEASED);
  expect(watch.output).not.toContain("Deleted");

  await offer("10.1.0.101");
  await within(() => kernelOf(box)).toEqual(["10.1.0.101/24", `via ${SERVER}`]);
});
