// These files are what devices have stored. When one stops opening, add a migration: never new files.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { builtinServices } from "../../actors/index.ts";
import { readHistory, restore } from "../../runtime/journal/replay.ts";
import { serialiseState } from "../../runtime/journal/storing.ts";
import { merge } from "../../transports/journal/merging.ts";
import { scratch } from "../lab/scratch.ts";
import { householdOn } from "./household.ts";

const formats = ["format-1", "format-2", "format-3"];

describe.for(formats)("a journal of %s", (format) => {
  const path = (...names) => join(import.meta.dirname, format, ...names);
  const json = (name) => JSON.parse(readFileSync(path(name), "utf8"));

  test.for(["closed", "killed"])("opens whole after the device was %s", async (ending) => {
    const files = scratch();
    for (const name of readdirSync(path(ending)))
      files.write(name.replace(".gz", ""), gunzipSync(readFileSync(path(ending, name))));
    const household = householdOn(files.path("journal.db"), json("config.json"), 2);
    const { world, gateway, guests } = household;
    // With nobody to ask, whatever it knows comes from the journal.
    for (const guest of guests) guest.stop();
    world.network.names.clear();

    await gateway.start();
    await world.advance(30_000);
    await gateway.call("Controller.activate", { callsign: "Radio" });

    const { actors, answers } = json("stored.json");
    const known = {};
    for (const question of Object.keys(answers)) known[question] = await gateway.call(question);
    expect(known).toMatchObject(answers);
    const running = [...gateway.core.kernel.actors].map(({ address }) => address);
    expect(actors.filter((address) => !running.includes(address))).toEqual([]);
    expect(gateway.logs.filter(({ level }) => level === "error")).toEqual([]);
    await gateway.stop();
  });
});

// Its entries are replayed, so a change to what they do needs a new version and a migration.
test("the lease table comes out of a killed journal as it came out of the closed one", () => {
  const address = "DHCPServer/server/eth1";
  const [killed, closed] = ["killed", "closed"].map((ending) => {
    const log = readFileSync(join(import.meta.dirname, "format-3", ending, "journal.db.3a.gz"));
    return merge([gunzipSync(log)]).records;
  });
  const history = readHistory(killed, address);
  const form = builtinServices.DHCPServer.actors.server;
  const stateOf = (each) => serialiseState(form, restore(address, form, each));
  expect(history.tail.length).toBeGreaterThan(0);
  expect(JSON.parse(stateOf(history)).context).toEqual(
    JSON.parse(stateOf(readHistory(closed, address))).context,
  );
});
