import { expect, test } from "vitest";
import * as exported from "../../machines/index.ts";
import { householdSimulation } from "../household/simulation.ts";
import { assertSimulation, Coverage } from "../index.ts";
import {
  leftovers,
  lifecycle,
  managedApps,
  monitoring,
  passiveApps,
} from "./focused/casting.fixture.ts";
import { journal } from "./focused/journal.fixture.ts";
import {
  addressConflicts,
  dhcpClient,
  dhcpServer,
  failover,
  ipv6Routers,
  networkControl,
  networkTools,
} from "./focused/networking.fixture.ts";
import { storms } from "./focused/storms.fixture.ts";
import { locationSync, timeSync } from "./focused/sync.fixture.ts";

const FIRST_SEED = Number(process.env["SEED"] ?? 1);
const ROUNDS = { least: 4, most: 400 };
const MACHINES = new Map(Object.entries(exported).filter(([name]) => name.endsWith("Machine")));

/** Simulations, and the machines that they take turns on until nothing is left to reach. */
const GROUPS = [
  [[timeSync], ["timeSync"]],
  [[locationSync], ["locationSync"]],
  [[ipv6Routers], ["ipv6Routers"]],
  [
    [networkControl, dhcpClient, addressConflicts, failover],
    ["networkInterface", "dhcpClient", "networkLinks", "networkShelf", "resolver"],
  ],
  [[dhcpServer], ["dhcpServer", "dhcpOffers"]],
  [[networkTools], ["networkRun", "prober"]],
  [[monitoring], ["watch", "probe"]],
  [
    [lifecycle, leftovers],
    ["lifecycle", "chronicle"],
  ],
  [
    [passiveApps, managedApps],
    ["app", "advertiser", "device", "switchBoard", "process"],
  ],
];

const coverage = new Coverage();
const missedIn = (names) =>
  names.flatMap((name) => coverage.of(MACHINES.get(`${name}Machine`)).missed);

test("the whole device keeps its promises, and recovers once the faults end", async () => {
  const { faults } = await assertSimulation(householdSimulation, {
    seed: FIRST_SEED,
    runs: 10,
    coverage,
  });
  expect(faults).toBeGreaterThan(500);
}, 300_000);

test("storms of upkeep keep the wear budget, and lose no promise", async () => {
  const { events } = await assertSimulation(storms, { seed: FIRST_SEED, runs: 5 });
  expect(events).toBeGreaterThan(5000);
});

test("the journal's files lose nothing acknowledged, and bring back nothing refused", async () => {
  const { faults } = await assertSimulation(journal, { seed: FIRST_SEED, runs: 10 });
  expect(faults).toBeGreaterThan(300);
});

test.for(GROUPS.map(([simulations, names]) => ({ simulations, names })))(
  "the invariants hold in every state and transition of $names",
  { timeout: 300_000 },
  async ({ simulations, names }) => {
    for (let round = 0; round < ROUNDS.most; round++) {
      if (round >= ROUNDS.least && missedIn(names).length === 0) break;
      for (const simulation of simulations)
        await assertSimulation(simulation, { seed: FIRST_SEED + round, coverage });
    }
    expect(missedIn(names)).toEqual([]);
  },
);

test("no machine is left out", () => {
  const grouped = GROUPS.flatMap(([, names]) => names.map((name) => `${name}Machine`));
  expect(grouped.sort()).toEqual([...MACHINES.keys()].sort());
});
