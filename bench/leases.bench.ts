import { rmSync } from "node:fs";
import { test } from "vitest";
import { dhcpServer, untilRunning } from "../interop/lab/dhcp.ts";
import { withSyncsOf } from "../interop/lab/disks.ts";
import { openLab } from "../interop/lab/lab.ts";
import { cpuSeconds, interleave, report, reportAlone } from "./measure.ts";
import { RELEASE, releasedCommand } from "./released.ts";

const POOL = { poolstart: 256, poolsize: 130_000, active: true, probe: false };

async function openLan(skip, programs) {
  const lab = await openLab(skip, ["perfdhcp", ...programs]);
  const [server, clients] = [await lab.host(), await lab.host()];
  await lab.cable([server, "eth0", "10.0.0.1/14"], [clients, "eth0", "10.0.0.2/14"]);
  await untilRunning(server);

  /** Offers `rate` new clients a second, from the `first`. Gives the leases completed. */
  async function lease(pid, { rate, seconds, first = 0 }) {
    const mac = `02:00:00:${first.toString(16).padStart(6, "0").match(/../g).join(":")}`;
    const cpuBefore = cpuSeconds(pid);
    const perfdhcp = clients.start(
      `perfdhcp -4 -l eth0 -g single -R 1000000 -b mac=${mac} -r ${rate} -p ${seconds} -W 200000 10.0.0.1`,
    );
    await perfdhcp.exited;
    const [, leases] = /REQUEST-ACK[^]*?received packets: (\d+)/.exec(perfdhcp.output) ?? [];
    if (!leases) throw new Error(perfdhcp.output);
    const longestMs = Math.max(
      ...[...perfdhcp.output.matchAll(/max delay: ([\d.]+)/g)].map(([, ms]) => Number(ms)),
    );
    return {
      value: leases / seconds,
      cpuUs: (1e6 * (cpuSeconds(pid) - cpuBefore)) / leases,
      leases: Number(leases),
      longestMs,
    };
  }
  // An overloaded server completes less. So the offer starts at one that it keeps up with, and
  // rises until that brings no more leases.
  const atItsBest = (start, firstRate) => async () => {
    const trial = async (rate) => {
      const program = await start();
      const figures = await lease(program.pid, { rate: Math.round(rate), seconds: 5 });
      await program.stop();
      return { rate, ...figures };
    };
    let best = await trial(firstRate);
    while (best.value < 0.9 * best.rate) best = await trial(best.rate / 2);
    for (let next; (next = await trial(best.rate * 1.2)).value > best.value;) best = next;
    return best;
  };
  const ours = (prefix, command?) => async () =>
    (await server.device(dhcpServer(POOL), { prefix, command })).program;
  return { lab, server, lease, atItsBest, ours };
}

test("new leases", async ({ skip }) => {
  const { lab, server, atItsBest, ours } = await openLan(skip, ["dnsmasq", "kea-dhcp4"]);
  const leaseFile = lab.files.path("leases");
  const kea = lab.files.write("kea.json", {
    Dhcp4: {
      "interfaces-config": { interfaces: ["eth0"], "dhcp-socket-type": "udp" },
      "lease-database": { type: "memfile", name: leaseFile },
      subnet4: [{ id: 1, subnet: "10.0.0.0/14", pools: [{ pool: "10.0.1.0 - 10.1.252.207" }] }],
      // It says when it has started, and nothing of each lease.
      loggers: [
        { name: "kea-dhcp4", severity: "WARN", output_options: [{ output: "stdout" }] },
        { name: "kea-dhcp4.dhcp4", severity: "INFO", output_options: [{ output: "stdout" }] },
      ],
    },
  });
  const started = async (argv, ready) => {
    rmSync(leaseFile, { force: true });
    const program = server.start(argv, {
      env: { KEA_PIDFILE_DIR: lab.files.root, KEA_LOCKFILE_DIR: lab.files.root },
    });
    await program.waitFor(ready);
    return program;
  };
  const dnsmasq = `dnsmasq --no-daemon --conf-file=/dev/null --port=0 --no-ping --quiet-dhcp --interface=eth0 --dhcp-lease-max=200000 --dhcp-range=10.0.1.0,10.1.252.207,255.252.0.0 --dhcp-leasefile=${leaseFile}`;

  const figures = await interleave(
    {
      ours: atItsBest(ours([]), 4000),
      released: atItsBest(ours([], releasedCommand()), 4000),
      small: atItsBest(ours(["env", "NODE_OPTIONS=--max-semi-space-size=4"]), 4000),
      kea: atItsBest(() => started(["kea-dhcp4", "-c", kea], /DHCP4_STARTED/), 10_000),
      dnsmasq: atItsBest(() => started(dnsmasq, /IP range/), 400),
    },
    { rounds: 3, warmUp: false },
  );
  report("New leases", "/s", figures.ours, ["dnsmasq", figures.dnsmasq], { atLeast: 10 });
  report("New leases", "/s", figures.ours, ["Kea memfile", figures.kea], { atLeast: 1 });
  report("New leases", "/s", figures.ours, [RELEASE, figures.released], { atLeast: 0.9 });
  report("New leases, with a smaller heap", "/s", figures.small, ["Kea memfile", figures.kea]);
});

test("new leases on a slow disk", async ({ skip }) => {
  const { atItsBest, ours } = await openLan(skip, ["strace"]);
  const { slow } = await interleave(
    { slow: atItsBest(ours(withSyncsOf(10)), 3000) },
    { rounds: 3, warmUp: false },
  );
  reportAlone("New leases, when a sync takes 10 ms", slow.value, "/s", { atLeast: 3000 });
});

test("many leases", async ({ skip }) => {
  const { server, lease } = await openLan(skip, []);
  const { figures } = await interleave(
    {
      async figures() {
        const device = await server.device(dhcpServer(POOL));
        const { pid } = device.program;
        // The same 600 clients, again and again, warm the code up and leave the table small.
        for (let turn = 0; turn < 8; turn++) await lease(pid, { rate: 600, seconds: 1 });
        const few = await lease(pid, { rate: 600, seconds: 1, first: 600 });
        let [held, first] = [1200, 1200];
        const fillTo = async (wanted, rate) => {
          let longestMs = 0;
          while (held < wanted) {
            const figures = await lease(pid, { rate, seconds: 1, first });
            [held, first] = [held + figures.leases, first + rate];
            longestMs = Math.max(longestMs, figures.longestMs);
          }
          return longestMs;
        };
        await fillTo(50_000, 4000);
        // A snapshot is due each time that the table has grown by about an eighth.
        const longestMs = await fillTo(60_000, 2000);
        const many = await lease(pid, { rate: 600, seconds: 1, first });
        await device.stop();
        return { few: few.cpuUs, many: many.cpuUs, longestMs };
      },
    },
    { rounds: 3, warmUp: false },
  );
  report(
    "CPU for a lease among 60,000",
    " µs",
    { value: figures.many },
    ["among 600", { value: figures.few }],
    { atMost: 1.5 },
  );
  reportAlone(
    "The longest wait for a reply from 50,000 leases to 60,000, snapshots included",
    figures.longestMs,
    " ms",
    { atMost: 50 },
  );
});
