// What storms make the disk write. The day is simulated, and its journal is a real file.
import { test } from "vitest";
import { scratch } from "../interop/lab/scratch.ts";
import { householdOn } from "../interop/released/household.ts";
import { HOUR_MS, MINUTE_MS } from "../machines/contract/index.ts";
import { gatewayConfig } from "../properties/household/config.ts";
import { reportAlone, writtenBytes } from "./measure.ts";

const DAY_MS = 24 * HOUR_MS;
const BURST_MS = 10 * MINUTE_MS;

const writtenMb = () => writtenBytes() / 1e6;

/** `act` is done every `everyMs`, and gives something truthy if the device was at work for it. */
const STORMS = {
  "a DIAL launch a second": {
    everyMs: 1000,
    act: async ({ phone }, turn) => (await phone.launch("Player", `v=${turn}`)) < 300,
  },
  "a repeated REQUEST a second": {
    everyMs: 1000,
    act: ({ guests: [guest] }) => guest.start().address,
  },
  "a RELEASE and a new REQUEST a second": {
    everyMs: 1000,
    act({ guests: [guest] }) {
      const { address } = guest;
      guest.release();
      guest.start();
      return address;
    },
  },
  "a link flap every 5 s": {
    everyMs: 5000,
    async act({ world, gateway }) {
      const nic = gateway.host.nic("eth0");
      const { lan } = nic;
      nic.plug(undefined);
      await world.advance(1000);
      nic.plug(lan);
      return lan;
    },
  },
  "a crash every 13 s": {
    everyMs: 13_000,
    act({ player }) {
      const { copies } = player;
      player.crash();
      return copies;
    },
  },
  // Each finds the budget whole, and some meet a compaction.
  "500 launches at once every 3 h": {
    everyMs: 3 * HOUR_MS,
    async act({ world, phone }) {
      for (let launch = 0; launch < 500; launch++) {
        await phone.launch(launch % 2 ? "Player" : "Radio", `v=${launch}`.padEnd(1000, "x"));
        await world.advance(20);
      }
      return (await phone.state("Player")) === "running";
    },
  },
  "no DHCP server": {
    everyMs: MINUTE_MS,
    async act({ world, gateway }, turn) {
      world.lan("uplink").ownerOf("198.51.100.1")?.plug(undefined);
      if (turn === 0) await gateway.call("NetworkControl.flush", { interface: "eth0" });
      return !gateway.host.nic("eth0").has("198.51.100.100");
    },
  },
};

test.for(Object.entries(STORMS))("a day of %s", async ([name, { everyMs, act }]) => {
  const config = gatewayConfig(60);
  const entryOf = (wanted) => config.plugins.find(({ classname }) => classname === wanted);
  // As in a home, where little happens besides the storm.
  entryOf("DHCPServer").configuration.leasetime = 86_400;
  entryOf("TimeSync").configuration.periodicity = 24;
  entryOf("Monitor").configuration.observables[0].restart = { limit: 10, window: 60 };
  const household = householdOn(scratch().path("journal.db"), config, 1);
  const { world, gateway, phone, router } = household;
  router.leaseSeconds = 86_400;
  await gateway.start();
  // The start's own writes are made good, so that the storm has the whole burst to spend.
  await world.advance(3 * HOUR_MS);
  await phone.discover();

  const startMs = world.time.nowMs;
  const readings = [];
  (function readEachMinute() {
    readings.push(writtenMb());
    world.time.after(MINUTE_MS, readEachMinute);
  })();
  let [turns, felt] = [0, 0];
  for (; turns * everyMs < DAY_MS; turns++) {
    if (await act(household, turns)) felt++;
    await world.advance(Math.max(startMs + (turns + 1) * everyMs - world.time.nowMs, 0));
  }
  if (felt < 0.9 * turns) throw new Error(`the device felt only ${felt} of ${turns} turns`);

  const bursts = readings.slice(BURST_MS / MINUTE_MS).map((mb, minute) => mb - readings[minute]);
  reportAlone(`Written in a day of ${name}`, writtenMb() - readings[0], " MB", { atMost: 10 });
  reportAlone("The most of that in ten minutes", Math.max(...bursts), " MB", { atMost: 1 });
  await gateway.stop();
});
