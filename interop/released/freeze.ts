// Saves what a busy device stores today, for every later build to open. For a new format only:
//
//     npx tsx interop/released/freeze.ts format-3
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { MINUTE_MS } from "../../machines/contract/index.ts";
import { gatewayConfig } from "../../properties/household/config.ts";
import { householdOn } from "./household.ts";

const QUESTIONS = [
  "Controller.configuration@TimeSync",
  "DHCPServer.status@eth1",
  "LocationSync.location",
  "LocationSync.timezone",
  "Monitor.restartinglimits@Player",
  "NetworkControl.dns",
  "NetworkControl.network@eth1",
  "TimeSync.synctime",
];

const LOGS = ["journal.db.3a", "journal.db.3b"];

const target = join(import.meta.dirname, process.argv[2]);
mkdirSync(target);
const live = mkdtempSync(join(tmpdir(), "stormcell-"));
const config = gatewayConfig(60);
// It must start, and tell of its last sync, when the internet is out of reach.
delete config.plugins.find(({ classname }) => classname === "TimeSync").precondition;
const { world, gateway, box, phone } = householdOn(join(live, "journal.db"), config, 1);

await gateway.start();
await box.start();
await world.advance(MINUTE_MS);
await phone.discover();
await gateway.call("Controller.deactivate", { callsign: "TimeSync" });
await gateway.call("Controller.configuration@TimeSync", {
  sources: ["ntp://time.example"],
  retries: 5,
});
await gateway.call("Controller.persist");
await gateway.call("Controller.activate", { callsign: "TimeSync" });
await gateway.call("LocationSync.timezone", "America/Argentina/Ushuaia");
await gateway.call("NetworkControl.dns", ["192.0.2.53", "2001:db8::53"]);

// Long enough for snapshots to be taken, and the oldest entries to be discarded.
for (let round = 0; round < 400; round++) {
  await phone.launch(round % 2 ? "Player" : "Radio", `v=${round}&title=Ünïcödé`);
  await gateway.call("Monitor.restartlimits", {
    callsign: "Player",
    restart: { limit: 4 + (round % 7) },
  });
  await world.advance(MINUTE_MS);
}
await gateway.call("NetworkTools.ping", {
  destination: "198.51.100.1",
  count: 200,
  timeOutInSeconds: 600,
});
await world.advance(3000);

const answers = {};
for (const question of QUESTIONS) answers[question] = await gateway.call(question);
const actors = gateway.core.journal.reader.actors();
for (const [name, value] of Object.entries({ config, stored: { actors, answers } }))
  writeFileSync(join(target, `${name}.json`), `${JSON.stringify(value, null, 2)}\n`);

function save(ending, files) {
  mkdirSync(join(target, ending));
  for (const file of files)
    writeFileSync(join(target, ending, `${file}.gz`), gzipSync(readFileSync(join(live, file))));
}
// Between two commits, the files are just what a SIGKILL would leave.
save("killed", LOGS);
await gateway.stop();
save("closed", LOGS);
rmSync(live, { recursive: true });
