import { lstatSync, readFileSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import {
  dhcpServer,
  dropOnArrival,
  droppedOn,
  kernelOf,
  networkControl,
  SERVER,
  SERVERS,
  untilRunning,
} from "./lab/dhcp.ts";
import { openLab, without } from "./lab/lab.ts";
import { eventually } from "./lab/program.ts";

const DYNAMIC = { timeout: 0.5, interfaces: [{ interface: "eth0" }] };
const LEASED = ["10.1.0.100/24", `via ${SERVER}`];
const entry = (address, mask, defaultgateway = "") => ({
  address,
  defaultgateway,
  mask,
  mode: "Static",
});

async function boxAndRouter(skip, programs = []) {
  const lab = await openLab(skip, programs);
  const [box, router] = [await lab.host(), await lab.host()];
  await lab.cable([box, "eth0"], [router, "eth0", `${SERVER}/24`]);
  const untilKernelHas = (wanted) =>
    expect.poll(() => kernelOf(box), { timeout: 40_000 }).toEqual(wanted);
  return { lab, box, router, untilKernelHas };
}

const untilState = (device, state) =>
  eventually(async () =>
    (await device.call("NetworkControl.1.interfacestatus@eth0")).state.endsWith(state),
  );

/** Counts the REQUESTs that reach the router from a client with an address, by where they went. */
async function countExtensions(router) {
  const rule = (to) =>
    `add rule netdev count in ip saddr 10.1.0.100 ip daddr ${to} udp dport 67 counter`;
  await router.run([
    "nft",
    `add table netdev count; add chain netdev count in { type filter hook ingress device eth0 priority -1; }; ${rule(SERVER)}; ${rule("255.255.255.255")}`,
  ]);
  return async () => {
    const counts = [
      ...(await router.run("nft list table netdev count")).matchAll(/packets (\d+)/g),
    ];
    return { unicast: Number(counts[0][1]), broadcast: Number(counts[1][1]) };
  };
}

test.for(["dnsmasq", "kea-dhcp4"])(
  "binds, renews and rebinds against %s",
  async (name, { skip }) => {
    const { lab, box, router, untilKernelHas } = await boxAndRouter(skip, [name, "nft"]);
    await box.run("ip link set eth0 up");
    await untilRunning(router);
    await SERVERS[name](lab, router);
    const extensions = await countExtensions(router);
    const device = await box.device(networkControl(lab, DYNAMIC));
    await untilKernelHas(LEASED);
    await eventually(async () => (await device.call("NetworkControl.1.dns")).includes("10.1.0.53"));

    await eventually(async () => (await extensions()).unicast > 0);
    await untilState(device, "bound");
    expect((await extensions()).broadcast).toBe(0);

    await box.run([
      "nft",
      `add table ip lab; add chain ip lab out { type filter hook output priority 0; }; add rule ip lab out ip daddr ${SERVER} drop`,
    ]);
    await eventually(async () => (await extensions()).broadcast > 0);
    await untilState(device, "bound");
    expect(await kernelOf(box)).toEqual(LEASED);
    expect(readFileSync(lab.files.path("resolv.conf"), "utf8")).toContain(
      "\nnameserver 10.1.0.53\n",
    );
    expect(device.program.output.match(/leased /g)).toHaveLength(1);
  },
);

test("our client and server bind and renew under 30% loss", async ({ skip }) => {
  const { lab, box, router, untilKernelHas } = await boxAndRouter(skip, ["nft"]);
  // Three in every ten, the first among them, so that no run is spared and none goes on for ever.
  for (const host of [box, router])
    await dropOnArrival(host, "udp dport 67-68 numgen inc mod 10 { 0, 3, 7 }");
  const server = await router.device(dhcpServer({ active: true, leasetime: 6 }));
  const changes = await server.listen("DHCPServer", "leasechanged");
  const client = await box.device(networkControl(lab, DYNAMIC));

  await untilKernelHas(LEASED);
  const before = changes.length;
  await eventually(() => changes.length > before);
  await untilState(client, "bound");
  expect(await kernelOf(box)).toEqual(LEASED);
  expect(Math.min(await droppedOn(box), await droppedOn(router))).toBeGreaterThan(0);
});

test("a restart keeps the address, and a returning link has it checked", async ({ skip }) => {
  const { lab, box, router, untilKernelHas } = await boxAndRouter(skip);
  const server = await router.device(dhcpServer({ active: true }));
  const changes = await server.listen("DHCPServer", "leasechanged");
  const device = await box.device(networkControl(lab, DYNAMIC));
  await untilKernelHas(LEASED);

  const [{ addr_info }] = await box.ip("-4 address show eth0");
  expect(addr_info[0].valid_life_time).toBeCloseTo(86_400, -3);

  const monitor = box.start("ip -4 monitor address route");
  const before = changes.length;
  for (const end of ["stop", "kill"]) {
    await device[end]();
    await device.start();
    await untilState(device, "bound");
  }
  expect([monitor.output, changes.length]).toEqual(["", before]);

  for (const words of [
    "link set eth0 down",
    "address flush eth0",
    "address add 10.2.0.1/24 dev eth0",
    "link set eth0 up",
  ])
    await router.run(`ip ${words}`);
  await untilKernelHas(["10.2.0.100/24", "via 10.2.0.1"]);
  expect(monitor.output).toMatch(/Deleted.*10\.1\.0\.100/);
});

test("declines an address that another host has", async ({ skip }) => {
  const { lab, box, router } = await boxAndRouter(skip);
  // Linux answers ARP for the addresses of all its interfaces.
  await router.run("ip address add 10.1.0.100/32 dev lo");
  const server = await router.device(dhcpServer({ active: true }));
  const changes = await server.listen("DHCPServer", "leasechanged");
  await box.device(networkControl(lab, DYNAMIC));

  await eventually(() => changes.at(-1)?.change === "declined");
  expect([changes.at(-1).ip, await kernelOf(box)]).toEqual(["10.1.0.100", []]);
});

test("static addresses change around those of others, roll back, and follow hot-plug", async ({
  skip,
}) => {
  const { lab, box, router, untilKernelHas } = await boxAndRouter(skip);
  const interfaces = [
    { interface: "eth0", mode: "Static", address: "10.1.0.5", mask: 24, gateway: SERVER },
  ];
  const device = await box.device(networkControl(lab, { interfaces }));
  const call = (name, params?) => device.call(`NetworkControl.1.${name}`, params);
  await untilKernelHas(["10.1.0.5/24", `via ${SERVER}`]);
  await box.run("ip address add 10.1.0.77/24 dev eth0");
  await box.run("ip route add 172.16.0.0/16 via 10.1.0.9");

  const written = [entry("10.1.0.6", 24, "10.1.0.2"), entry("fd00::6", 64, "fd00::1")];
  await call("network@eth0", written);
  const ours = ["10.1.0.6/24", "fd00::6/64", "via 10.1.0.2", "via fd00::1"];
  expect(await kernelOf(box)).toEqual(["10.1.0.77/24", ...ours]);
  expect(await call("network@eth0")).toEqual([...written, entry("10.1.0.77", 24, "10.1.0.2")]);
  expect(await box.ip("route show 172.16.0.0/16")).toHaveLength(1);

  // The kernel takes no IPv6 gateway that is one of its own addresses.
  await box.run("ip address add fd01::1/128 dev lo");
  await expect(
    call("network@eth0", [entry("10.3.0.5", 24, "10.3.0.1"), entry("fd01::5", 64, "fd01::1")]),
  ).rejects.toThrow(/cannot route through fd01::1.*rolled back/);
  expect(await kernelOf(box)).toEqual(["10.1.0.77/24", ...ours]);

  await call("up@eth0", false);
  expect([await call("up@eth0"), await call("status@eth0")]).toEqual([false, "Unavailable"]);
  await call("up@eth0", true);
  expect(await kernelOf(box)).toEqual(["10.1.0.77/24", ...ours]);

  const updates = await device.listen("NetworkControl", "update");
  await box.run("ip link del eth0");
  await expect.poll(() => call("interfaces"), { timeout: 20_000 }).not.toContain("eth0");
  await lab.cable([box, "eth0"], [router, "eth0", `${SERVER}/24`]);
  await untilKernelHas(ours);
  expect(updates).toContainEqual({ interfacename: "eth0" });
});

test("an IPv6 address takes a new prefix, unless it is another's or IPv6 is off", async ({
  skip,
}) => {
  const { lab, box } = await boxAndRouter(skip);
  const device = await box.device(networkControl(lab, {}));
  const write = (...args) => device.call("NetworkControl.1.network@eth0", [entry(...args)]);
  await write("fd00::6", 64, "fd00::1");
  await write("fd00::6", 48, "fd00::1");
  expect(await kernelOf(box)).toEqual(["fd00::6/48", "via fd00::1"]);

  await box.run("ip address add fd00::7/64 dev eth0");
  await expect(write("fd00::7", 48)).rejects.toThrow("eth0 has fd00::7/64 from another program");
  await box.run(["sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/eth0/disable_ipv6"]);
  await expect(write("fd00::8", 64)).rejects.toMatchObject({
    code: "ERROR_UNAVAILABLE",
    message: expect.stringContaining("EACCES"),
  });
});

test("the DNS file may be a symbolic link to a bind mount", async ({ skip }) => {
  const { lab, box } = await boxAndRouter(skip, ["mount"]);
  const real = lab.files.write("real.conf", "options rotate\n");
  const mounted = lab.files.write("mounted.conf", "");
  await box.run(["mount", "--bind", real, mounted]);
  symlinkSync(mounted, lab.files.path("resolv.conf"));
  const device = await box.device(networkControl(lab, {}));

  await device.call("NetworkControl.1.dns", ["10.1.0.53"]);
  expect(readFileSync(real, "utf8")).toBe(
    "options rotate\n#++SECTION: NetworkControl\nnameserver 10.1.0.53\n#--SECTION: NetworkControl\n",
  );
  expect(lstatSync(lab.files.path("resolv.conf")).isSymbolicLink()).toBe(true);
});

test("each missing privilege is named", async ({ skip }) => {
  const { lab, box } = await boxAndRouter(skip, ["setpriv"]);
  const powerless = await box.device(networkControl(lab, {}), { prefix: without("net_admin") });
  await expect(powerless.call("NetworkControl.1.up@eth0", true)).rejects.toMatchObject({
    code: "ERROR_PRIVILIGED_REQUEST",
    message: expect.stringContaining("CAP_NET_ADMIN"),
  });
  await powerless.stop();

  const mute = await box.device(networkControl(lab, DYNAMIC), { prefix: without("net_raw") });
  await mute.program.waitFor(/lacks CAP_NET_RAW/);
});
