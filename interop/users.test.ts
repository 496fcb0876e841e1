// Process's `user` and `group`. interop/arm has them under systemd, from a runtime that is not root.
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { program } from "../properties/tests/casting.fixture.ts";
import { without } from "./lab/lab.ts";
import { Program } from "./lab/program.ts";
import { RealDevice, STORMCELL } from "./lab/stormcell.ts";

const IS_ROOT = process.getuid() === 0;

const deviceWith = (configuration, options?) =>
  new RealDevice({ plugins: [program("App", configuration, "Deactivated")] }, options);
const activate = (device) => device.call("Controller.1.activate", { callsign: "App" });

test("a runtime that could not stop another user's program does not start it, and check says so", async () => {
  const prefix = IS_ROOT ? without("kill") : [];
  const device = await deviceWith({ command: "id", user: 7001, group: 7002 }, { prefix }).start();
  const check = new Program([...prefix, ...STORMCELL, "check", device.files.path("config.json")]);
  await expect(activate(device)).rejects.toThrow(/as 7001:7002: the process lacks .*CAP_KILL/);
  expect(await check.succeed()).toContain("App needs CAP_KILL to stop its program");
});

test("a program of another user can write to /dev/stderr, but not to the journal", async ({
  skip,
}) => {
  if (!IS_ROOT) skip("only root has other users to switch to");
  const script = 'echo "$(id -u):$(id -G) $(cat "$0" 2>&1)" > /dev/stderr; exec sleep 60';
  const device = deviceWith({ command: "sh", user: 7001, group: "7002" });
  device.config.plugins[0].configuration.args = [
    "-c",
    script,
    device.files.path("state/journal.db.3a"),
  ];
  chmodSync(device.files.root, 0o755);
  await activate(await device.start());
  await device.program.waitFor(/"message":"7001:7002 cat: .*Permission denied"/);
  expect(await device.stop()).toBe(0);
});
