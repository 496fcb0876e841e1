// The files of a busy gateway's journal, as each kind of ending leaves them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gatewayConfig } from "../../properties/household/config.ts";
import { DhcpClient } from "../../properties/index.ts";
import { householdOn } from "../released/household.ts";

export const JOURNAL = "journal.db";
const LOGS = [`${JOURNAL}.3a`, `${JOURNAL}.3b`];
const CLIENTS = 150;

/** Gives each actor's stored form, and the files by name. */
export async function recordBusyJournal(folder) {
  const config = gatewayConfig(60);
  const dhcp = config.plugins.find(({ classname }) => classname === "DHCPServer").configuration;
  dhcp.servers[0] = { ...dhcp.servers[0], poolstart: 50, poolsize: 200 };
  const { world, gateway, phone } = householdOn(join(folder, JOURNAL), config, 1);
  // Short, so that a small journal has been through many snapshots and compactions.
  const retention = { snapshotAfterBytes: 8192, historyBytes: 24_576 };
  gateway.options = { ...gateway.options, retention };
  const files = () =>
    Object.fromEntries(LOGS.map((name) => [name, readFileSync(join(folder, name))]));

  await gateway.start();
  await world.advance(60_000);
  await phone.discover();
  await gateway.call("NetworkControl.dns", ["192.0.2.53"]);
  for (let second = 0; second < 2 * CLIENTS; second++) {
    if (second % 2 === 0) {
      const host = world.network.addHost(`visitor${second}`);
      new DhcpClient(world, host.addNic("wlan0", { lan: world.lan("home") })).start();
    }
    if (second % 20 === 0) await phone.launch(second % 40 ? "Player" : "Radio", "v=Ünïcödé");
    if (second % 7 === 0) await gateway.call("LocationSync.timezone", `Etc/GMT+${second % 12}`);
    const restart = { limit: 4 + (second % 200) };
    await gateway.call("Monitor.restartlimits", { callsign: "Player", restart });
    await world.advance(1000);
  }

  const { journal } = gateway.core;
  const forms = new Map(journal.actors().map((actor) => [actor, journal.ledger(actor).form]));
  // Between two commits, the files are just what a SIGKILL would leave.
  const killed = files();
  await gateway.stop();
  return { forms, closed: files(), killed };
}
