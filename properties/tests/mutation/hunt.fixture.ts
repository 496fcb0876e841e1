// Runs inside a mutated copy of the tree, and prints the first seed and invariant that fail.
import { householdSimulation } from "../../household/simulation.ts";
import { explore } from "../../index.ts";
import * as casting from "../focused/casting.fixture.ts";
import { journal } from "../focused/journal.fixture.ts";
import * as networking from "../focused/networking.fixture.ts";
import { storms } from "../focused/storms.fixture.ts";
import * as sync from "../focused/sync.fixture.ts";

const [hunter, runs, hours] = process.argv.slice(2);
const others = { journal, storms, household: householdSimulation };
const simulation = { ...casting, ...networking, ...sync, ...others }[hunter];
const { failure } = await explore(simulation, { runs: +runs, hours: +hours, shrink: false });
process.stdout.write(JSON.stringify({ seed: failure?.seed, invariant: failure?.invariant }));
