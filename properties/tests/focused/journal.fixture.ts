// Many settings on a journal that is compacted often, with every trouble that its files can have.
import fc from "fast-check";
import { action, defineSimulation, faults, Setting } from "../../index.ts";
import { monitor, program } from "../casting.fixture.ts";
import { failingDisk, office, powerTrouble } from "./kit.fixture.ts";

const CONFIG = { plugins: [monitor({ callsign: "P" }), program("P")] };

const write = Setting.writes(
  "P's restart window",
  ({ limits }) => limits,
  fc.record({ limit: fc.constant(0), window: fc.integer({ min: 1, max: 1000 }) }),
);

const run = action({
  args: fc.tuple(fc.array(write, { minLength: 15, maxLength: 30 }), fc.constantFrom(1, 700)),
  describe: ([writes, everyMs]) => `${everyMs} ms apart: ${writes.join("; ")}`,
  run(scene, [writes, everyMs], world) {
    for (const [turn, each] of writes.entries())
      world.time.after(turn * everyMs, () => void each.run(scene, world));
  },
});

export const journal = defineSimulation({
  setUp(world) {
    const { device } = office(world, CONFIG);
    const retention = { snapshotAfterBytes: 2048, historyBytes: 4096 };
    device.options = { ...device.options, retention };
    return { device, limits: new Setting(device, "Monitor.restartinglimits@P") };
  },
  commands: [run, run, powerTrouble, failingDisk, fc.oneof(...faults.damage("device"))],
  invariants: { "no acknowledged restart window is lost": ({ limits }) => limits.isKept() },
});
