// The firmware image for this machine. interop/arm boots the others.
import { execFileSync } from "node:child_process";
import {
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { program } from "../properties/tests/casting.fixture.ts";
import { connect } from "../transports/client/index.ts";
import { Program } from "./lab/program.ts";
import { scratch } from "./lab/scratch.ts";

const HARMLESS = { port: 0, clock: "virtual", network: "observe" };

const folder = mkdtempSync(join(tmpdir(), "stormcell-"));
const image = join(folder, "moved");
const filesOfImage = () => readdirSync(image, { recursive: true }).map((name) => join(image, name));

beforeAll(() => {
  const options = [
    "--arch",
    process.arch,
    "--module",
    "examples/kettle.js",
    "--out",
    join(folder, "built"),
  ];
  execFileSync(process.execPath, ["cli/build/image/index.js", ...options]);
  renameSync(join(folder, "built"), image);
});
afterAll(() => rmSync(folder, { recursive: true }));

const stormcell = (...args) => new Program([join(image, "bin/stormcell"), ...args], { cwd: "/" });

async function serve(config) {
  const device = stormcell("serve", "--config", config);
  const [, url] = await device.waitFor(/"listening","url":"([^"]+)"/);
  const client = await connect(url, { reconnect: false });
  onTestFinished(() => client.close());
  return { device, client, url };
}

/** Leaves a file that the dynamic linker refuses, until the test ends. */
function spoil(pattern) {
  const file = filesOfImage().find((each) => pattern.test(each));
  renameSync(file, `${file}.sound`);
  writeFileSync(file, "for another machine");
  onTestFinished(() => renameSync(`${file}.sound`, file));
}

test("it takes at most 6 MB", () => {
  const stats = filesOfImage().map((file) => lstatSync(file));
  expect(stats.reduce((sum, each) => sum + (each.isFile() ? each.size : 0), 0)).toBeLessThan(6e6);
});

test("it has the inspector, and modules meet its packages whether they are inside or not", async () => {
  const files = scratch();
  files.write("node_modules/xstate/index.js", 'throw new Error("a second copy of xstate")');
  const source = readFileSync("examples/kettle.js", "utf8").replaceAll("Kettle", "Urn");
  const outside = files.write(
    "urn.mjs",
    source.replace('* as Schema from "effect/Schema"', '{ Schema } from "effect"'),
  );
  const { client, url } = await serve(
    files.write("config.json", {
      ...HARMLESS,
      modules: [join(image, "modules/kettle.js"), outside],
      plugins: [{ classname: "Kettle" }, { classname: "Urn" }],
    }),
  );
  for (const boil of ["Kettle.1.boil", "Urn.1.boil"]) {
    await client.request(boil);
    await expect(client.request(boil)).rejects.toMatchObject({ code: "ERROR_INPROGRESS" });
  }
  const script = await (await fetch(`${url}/inspector/app.js`)).text();
  expect(script === readFileSync("dist/inspector/app.js", "utf8")).toBe(true);
});

test("without koffi, check names it, and programs still get true pipes", async () => {
  spoil(/koffi\.node$/);
  const files = scratch();
  const app = { command: "sh", args: ["-c", "echo hello > /dev/stderr; exec sleep 60"] };
  const plugins = [program("App", app, "Activated"), { classname: "NetworkTools" }];
  const config = files.write("config.json", {
    ...HARMLESS,
    persistentpath: files.path("state"),
    plugins,
  });
  const check = stormcell("check", config);
  const { device, client } = await serve(config);
  await device.waitFor(/"source":"App","message":"hello"/);
  await expect(
    client.request("NetworkTools.1.ping", {
      destination: "127.0.0.1",
      count: 1,
      timeOutInSeconds: 1,
    }),
  ).rejects.toThrow("the native module koffi does not load");
  expect(await device.stop()).toBe(0);

  expect(await check.exited).toBe(1);
  expect(check.output).toMatch(/the native module koffi does not load: .*koffi\.node/);
  expect(check.output + device.output).not.toMatch(/ at .*:\d+:\d+/);
});

test("without koffi, the journal is stored, and still has one writer", async () => {
  const files = scratch();
  const plugins = [program("App", {}, "Deactivated")];
  const config = files.write("config.json", {
    ...HARMLESS,
    persistentpath: files.path("state"),
    plugins,
  });
  async function expectSecondRefused() {
    const second = stormcell("serve", "--config", config);
    expect(await second.exited).toBe(1);
    expect(second.output).toContain("in use by another runtime");
  }
  const withKoffi = await serve(config);
  spoil(/koffi\.node$/);
  await expectSecondRefused();
  await withKoffi.device.stop();

  const setting = "Controller.1.configuration@App";
  const first = await serve(config);
  await first.client.request(setting, { webport: 80 });
  await first.client.request("Controller.1.persist");
  await expectSecondRefused();
  const listing = stormcell("journal", files.path("state"));
  await listing.exited;
  expect(listing.stdout).toContain("persist");
  await first.device.stop("SIGKILL");

  const { client } = await serve(config);
  expect(await client.request(setting)).toMatchObject({ webport: 80 });
});

test.for(["18.20.8", "20.9.0", "22.1.0"])("Node %s gets one sentence", async (version) => {
  const pretend = `Object.defineProperty(process.versions, "node", { value: "${version}" });`;
  const node = new Program([process.execPath, "-e", `${pretend} require("${image}/dist/cli.js")`]);
  expect(await node.exited).toBe(1);
  expect(node.output).toBe(
    `stormcell: this is Node ${version}, and Stormcell needs 20.19, or 22.2 or later.\n`,
  );
});
