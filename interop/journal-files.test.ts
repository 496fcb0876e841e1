// What people and upgrades do to a journal's files, and what damage does.
import {
  copyFileSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { loadJournal } from "../transports/linux/journal/backups.ts";
import { fileStorage } from "../transports/linux/journal/storage.ts";
import { dhcpServer, SERVER, untilRunning } from "./lab/dhcp.ts";
import { buildShim, healthOf } from "./lab/disks.ts";
import { openLab } from "./lab/lab.ts";
import { eventually, Program } from "./lab/program.ts";
import { scratch } from "./lab/scratch.ts";
import { RealDevice, stormcell } from "./lab/stormcell.ts";

const TILL = join(import.meta.dirname, "till.fixture.js");
const NOTHING = { entries: [], snapshots: [], discards: [], meta: {} };

function flipBit(file, offsetIn) {
  const bytes = readFileSync(file);
  expect(offsetIn(bytes)).toBeGreaterThan(0);
  bytes[offsetIn(bytes)] ^= 1;
  writeFileSync(file, bytes);
}

test("a flipped bit costs no lease: in one log's first line, or in an entry of the other", async ({
  skip,
}) => {
  const lab = await openLab(skip, ["perfdhcp"]);
  const [box, guest] = [await lab.host(), await lab.host()];
  await lab.cable([box, "eth0", `${SERVER}/24`], [guest, "eth0", "10.1.0.2/24"]);
  await untilRunning(guest);
  const device = await box.device(dhcpServer({ active: true }));
  const leases = async () =>
    (await device.call("DHCPServer.1.status@eth0"))[0].leases.map(({ name, ip }) => [name, ip]);
  const load = guest.start(`perfdhcp -4 -l eth0 -r 50 -R 20 -p 30 ${SERVER}`);
  await eventually(async () => (await leases()).length === 20);
  await load.stop("SIGINT");
  const granted = await leases();
  const file = device.files.path("state/journal.db");

  await device.kill();
  flipBit(`${file}.3a`, () => 10);
  await device.start();
  expect(await leases()).toEqual(granted);
  expect(await healthOf(device)).toMatchObject({ status: "degraded", journal: "replaced" });

  await device.stop();
  flipBit(`${file}.3b`, (bytes) => bytes.indexOf('"type":"request"'));
  await device.start();
  expect(await leases()).toEqual(granted);
  expect(await device.call("Controller.1.journal")).toEqual({
    damage: "its log .3b is not as written",
    lost: [],
  });
});

test("a running device is backed up, then reset, then restored", async () => {
  const device = await new RealDevice({
    plugins: [{ classname: "TimeSync", configuration: { deferred: true } }],
  }).start();
  const [state, backup] = [device.config.persistentpath, device.files.path("backup.db")];
  const setYear = (year) => device.call("TimeSync.1.time", `${year}-06-01T00:00:00Z`);
  async function yearAfter(change) {
    await device.stop();
    change();
    await device.start();
    expect(await healthOf(device)).toMatchObject({ status: "ok" });
    return parseInt(await device.call("TimeSync.1.time"));
  }
  const reset = () => readdirSync(state).forEach((name) => rmSync(join(state, name)));
  const putBack = () => copyFileSync(backup, join(state, "journal.db"));
  await setYear(2080);
  expect((await stormcell(["journal", state, "--export", backup])).status).toBe(0);

  expect(await yearAfter(reset)).toBeLessThan(2080);
  expect(await yearAfter(() => (reset(), putBack()))).toBe(2080);
  await setYear(2090);
  // With no reset, the backup still overrules the logs that are left.
  rmSync(backup);
  await stormcell(["journal", state, "--export", backup]);
  await setYear(2095);
  expect(await yearAfter(putBack)).toBe(2090);
});

describe("an acknowledged write is kept", () => {
  const CONFIG = { modules: [TILL], plugins: [{ classname: "Till" }] };

  test.for([".3a", ".3b", ".lock"])("through a kill and the loss of %s", async (name) => {
    const device = await new RealDevice(CONFIG).start();
    await device.call("Till.1.buy");
    await device.kill();
    rmSync(device.files.path(`state/journal.db${name}`));
    await device.start();
    expect(await device.call("Till.1.buy")).toBe(20);
  });

  test("when the files were deleted under the running device", async () => {
    const device = await new RealDevice(CONFIG).start();
    await device.call("Till.1.buy");
    rmSync(device.config.persistentpath, { recursive: true });
    await device.call("Till.1.buy");
    await device.kill();
    await device.start();
    expect(await device.call("Till.1.buy")).toBe(30);
  });

  test("as it was made, by a build that would make another after a kill", async () => {
    const device = await new RealDevice(CONFIG).start();
    await device.call("Till.1.buy");
    const made = await device.call("Till.1.state");
    await device.kill();
    await device.start({ env: { CREDIT: 5 } });
    expect(await device.call("Till.1.state")).toEqual({ ...made, credit: 10 });
    expect(await device.call("Till.1.buy")).toBe(15);
  });

  test("under a key that ends in half a surrogate pair", async () => {
    const device = await new RealDevice(CONFIG).start();
    const key = "shelf \ud83d";
    await device.call("Till.1.label", { key, text: key });
    await device.kill();
    await device.start();
    expect(await device.call("Till.1.label", { key })).toBe(key);
    expect(await healthOf(device)).toMatchObject({ status: "ok" });
  });
});

test("a guard that tosses a coin runs once for each event", async () => {
  const device = await new RealDevice({
    modules: [TILL],
    plugins: [{ classname: "Till" }],
  }).start();
  let heads = 0;
  for (let toss = 0; toss < 1000; toss++) heads = await device.call("Till.1.toss");
  // Six standard deviations.
  expect(Math.abs(heads - 500)).toBeLessThan(95);
});

/** The store alone starts much sooner than a device. It takes over at its first commit. */
function bundleMigration() {
  const contents = `
    import { fileStorage } from "../transports/linux/journal/storage.ts";
    const store = fileStorage(process.argv[2]).open();
    store.commit(${JSON.stringify(NOTHING)});
    store.close();`;
  const folder = scratch();
  symlinkSync(join(import.meta.dirname, "../node_modules"), folder.path("node_modules"));
  const outfile = folder.path("migrate.mjs");
  const stdin = { contents, resolveDir: import.meta.dirname };
  buildSync({ stdin, outfile, bundle: true, format: "esm", platform: "node" });
  return outfile;
}

const rowsOf = (reader) => ({
  entries: reader.entries({}),
  snapshots: reader
    .actors()
    .flatMap((actor) => reader.marks(actor).map(({ seq }) => reader.snapshot(actor, seq))),
  timeline: reader.meta("timeline"),
});

test.for(["format-1/closed", "format-1/killed", "format-2/closed", "format-2/killed"])(
  "%s is taken over whole through a kill at any sync, rename or unlink",
  async (ending, { skip }) => {
    const [shim, migration] = [await buildShim(skip), bundleMigration()];
    const released = join(import.meta.dirname, "released", ending);
    const files = scratch();
    for (const name of readdirSync(released))
      files.write(
        `live/${name.replace(".gz", "")}`,
        gunzipSync(readFileSync(join(released, name))),
      );
    const read = (folder) =>
      JSON.stringify(rowsOf(loadJournal(files.path(folder, "journal.db"), expect.unreachable)));
    const whole = read("live");

    // A copy of the folder is what a kill at that step would leave. Equal ones share a name.
    const BEFORE_STEP = "cp -rT live killed-$(cksum live/* | cksum | tr -d ' ')";
    const options = { ...shim({ BEFORE_STEP }), cwd: files.root };
    await new Program([process.execPath, migration, "live/journal.db"], options).succeed();

    const folders = readdirSync(files.root);
    expect(folders.length).toBeGreaterThan(3);
    for (const folder of folders) {
      const found = readdirSync(files.path(folder)).join();
      const store = fileStorage(files.path(folder, "journal.db")).open();
      store.commit(NOTHING);
      store.close();
      expect([store.damage, read(folder) === whole], found).toEqual([undefined, true]);
      for (const name of readdirSync(released)) {
        const left = readFileSync(files.path(folder, name.replace(".gz", "")));
        expect(left.equals(gunzipSync(readFileSync(join(released, name))))).toBe(true);
      }
    }
  },
);
