import { join, resolve } from "node:path";
import * as Effect from "effect/Effect";
import { builtinServices } from "../../actors/index.ts";
import { loadConfig } from "../../assembly/config/load-config.ts";
import { Fault, messageOf } from "../../runtime/fault.ts";
import { endOf, LAST_SEQ_KEY } from "../../runtime/journal/replay.ts";
import { callsignOf } from "../../runtime/kernel/addresses.ts";
import type { JournalStore } from "../../runtime/ports/index.ts";
import { departedFrom, sweepDeparted } from "../../runtime/supervisor/departed.ts";
import { createLinuxPorts } from "../../transports/linux/index.ts";
import { hasJournal } from "../../transports/linux/journal/backups.ts";
import { fileStorage } from "../../transports/linux/journal/storage.ts";
import { EXIT, UsageError, type Run } from "../command.ts";
import { parse, TEXT } from "../flags.ts";
import { print } from "../terminal.ts";

export const run: Run = async (args) => {
  const { flags, operands } = parse(args, { config: TEXT, state: TEXT }, ["CALLSIGN"]);
  const [callsign = ""] = operands;
  if (flags.config === undefined) throw new UsageError("--config is missing");
  const config = await loadConfig(flags.config, Object.values(builtinServices));
  if (config.entries.some((entry) => entry.callsign === callsign))
    throw new Fault("ERROR_ILLEGAL_STATE", `${flags.config} still has ${callsign}`);
  const folder = flags.state ?? config.host.persistentpath;
  if (folder === undefined)
    throw new UsageError('the config has no "persistentpath": give --state');
  const file = join(folder, "journal.db");
  if (!hasJournal(file)) throw new Fault("ERROR_NOT_EXIST", `there is no journal at ${file}`);

  const store = fileStorage(file).open();
  try {
    const actors = store.actors().filter((address) => callsignOf(address) === callsign);
    if (actors.length === 0)
      throw new Fault("ERROR_NOT_EXIST", `${file} has nothing of ${callsign}`);
    // The device may not have started since the entry went, and after this nothing could tell it.
    const departed = departedFrom(store, config).find((each) => each.callsign === callsign);
    const ports = createLinuxPorts(resolve(folder));
    if (departed) await Effect.runPromise(sweepDeparted(departed, store, config, ports));
    erase(store, actors);
    print(`Removed ${actors.join(", ")}.`);
    return EXIT.ok;
  } finally {
    store.close();
  }
};

function erase(store: JournalStore, actors: readonly string[]): void {
  // The entries that go may be the latest, and their numbers must not be used again.
  const seq = endOf(store).seq + 1;
  const discards = actors.map((actor) => ({ actor, seq }));
  try {
    store.commit({ entries: [], snapshots: [], discards, meta: { [LAST_SEQ_KEY]: `${seq + 1}` } });
  } catch (cause) {
    throw new Fault("ERROR_WRITE_ERROR", `cannot write the journal: ${messageOf(cause)}`, {
      cause,
    });
  }
}
