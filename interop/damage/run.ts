// Damages a busy journal in seeded ways after each kind of ending, and prints what was lost. It
// fails if that is more than the journal's guarantee allows.
//
//     npm run damage -- [WAYS [FIRST_SEED]]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { prepareTrials } from "./trials.ts";

const COLUMNS = {
  Ways: () => true,
  "Damage reported": ({ damage }) => damage,
  "Nothing lost": ({ lost }) => lost.length === 0,
  "Lost, and named": ({ lost, unnamed }) => lost.length > 0 && unnamed.length === 0,
  "Lost, and not named": ({ unnamed }) => unnamed.length > 0,
  "Guarantee broken": ({ broken }) => broken,
};

const [ways = 1000, firstSeed = 1] = process.argv.slice(2).map(Number);
const printRow = (cells) => process.stdout.write(`| ${cells.join(" | ")} |\n`);
const folder = mkdtempSync(join(tmpdir(), "stormcell-damage-"));

try {
  const heads = ["After", "File", ...Object.keys(COLUMNS)];
  printRow(heads);
  printRow(heads.map(() => "---"));
  for (const [ending, attempt] of Object.entries(await prepareTrials(folder))) {
    const outcomes = Array.from({ length: ways }, (_, index) => attempt(firstSeed + index));
    for (const file of [...new Set(outcomes.map((each) => each.file))].sort((a, b) =>
      a.localeCompare(b),
    )) {
      const ofFile = outcomes.filter((each) => each.file === file);
      const counts = Object.values(COLUMNS).map((isCounted) => ofFile.filter(isCounted).length);
      printRow([ending, `\`${file}\``, ...counts]);
    }
    for (const { seed, file, harm, broken } of outcomes.filter((each) => each.broken)) {
      process.stderr.write(`seed ${seed}, ${harm} of ${file} after ${ending}: ${broken}\n`);
      process.exitCode = 1;
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
