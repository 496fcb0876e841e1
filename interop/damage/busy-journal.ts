// The files of a busy gateway's journal, as each kind of ending leaves them.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gatewayConfig } from "../../properties/household/config.ts";
import { DhcpClient } from "../../properties/index.ts";
import { encodeMark } from "../../transports/linux/journal/copy-format.ts";
import { bootId } from "../../transports/linux/proc.ts";
import { householdOn } from "../released/household.ts";

export const [DATABASE, LOG, COPY] = ["journal.db", "journal.db-wal", "journal.db.copy"];
const CLIENTS = 150;
const UNSYNCED_SECONDS = 30;

/** Gives each actor's stored form, and the files by name. `cut` has a set for each second of lag. */
export async function recordBusyJournal(folder) {
  const config = gatewayConfig(60);
  const dhcp = config.plugins.find(({ classname }) => classname === "DHCPServer").configuration;
  dhcp.servers[0] = { ...dhcp.servers[0], poolstart: 50, poolsize: 200 };
  const { world, gateway, phone } = householdOn(join(folder, DATABASE), config, 1);
  // Short, so that a small journal has been through many snapshots and compactions.
  const retention = { snapshotAfterBytes: 8192, historyBytes: 24_576 };
  gateway.options = { ...gateway.options, retention };
  const read = (name) => readFileSync(join(folder, name));
  const files = (...names) =>
    Object.fromEntries(
      names.filter((name) => existsSync(join(folder, name))).map((name) => [name, read(name)]),
    );

  await gateway.start();
  await world.advance(60_000);
  await phone.discover();
  await gateway.call("NetworkControl.dns", ["192.0.2.53"]);
  const copies = [];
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
    if (second >= 2 * CLIENTS - UNSYNCED_SECONDS) copies.push(read(COPY));
  }

  const { journal } = gateway.core;
  const forms = new Map(journal.actors().map((actor) => [actor, journal.ledger(actor).form]));
  // Between two commits, the files are just what a SIGKILL would leave.
  const killed = files(DATABASE, LOG, COPY);
  await gateway.stop();
  const closed = files(DATABASE, COPY);
  const cut = copies.map((copy) => ({ ...killed, [COPY]: ofAnotherBoot(copy) }));
  return { forms, closed, killed, cut };
}

const openMark = (id) => encodeMark({ is: "open", bootId: id });
const ofAnotherBoot = (copy) =>
  Buffer.from(`${copy}`.replaceAll(openMark(bootId()), openMark("another boot")));
