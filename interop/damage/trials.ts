// Damages a journal, opens it as the runtime does, and judges what that has cost.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { readHistory, restore } from "../../runtime/journal/replay.ts";
import { serialiseState } from "../../runtime/journal/storing.ts";
import { encodeCommit } from "../../transports/journal/lines.ts";
import { merge } from "../../transports/journal/merging.ts";
import { fileStorage } from "../../transports/linux/journal/storage.ts";
import { SeededRandom } from "../../transports/simulated/random.ts";
import { JOURNAL, recordBusyJournal } from "./busy-journal.ts";
import { HARMS, oneOf, tornBy } from "./harms.ts";

const NOTHING = { entries: [], snapshots: [], discards: [], meta: {} };

/** For each ending, a function from a seed to the outcome of one trial in `folder`. */
export async function prepareTrials(folder) {
  const { forms, closed, killed } = await recordBusyJournal(join(folder, "original"));
  const place = join(folder, "trial");

  function lay(files) {
    rmSync(place, { recursive: true, force: true });
    mkdirSync(place);
    for (const [name, bytes] of Object.entries(files))
      if (bytes) writeFileSync(join(place, name), bytes);
  }

  /** What a start finds. Its first commit puts the files right. */
  function start() {
    const store = fileStorage(join(place, JOURNAL)).open();
    try {
      const histories = new Map(store.actors().map((actor) => [actor, readHistory(store, actor)]));
      store.commit(NOTHING);
      return { histories, damage: store.damage };
    } finally {
      store.close();
    }
  }

  function isSameState(actor, one, other) {
    if (isDeepStrictEqual(one, other)) return true;
    const form = forms.get(actor);
    const [kept, whole] = [one, other].map((history) => history && restore(actor, form, history));
    return Boolean(kept) && serialiseState(form, kept) === serialiseState(form, whole);
  }

  /** `ending` gives the files as it leaves them. */
  function trialsOf(acknowledged, ending = () => acknowledged) {
    lay(acknowledged);
    const whole = start();
    if (whole.damage) throw new Error(`a sound journal is called damaged: ${whole.damage.cause}`);

    return (seed) => {
      const random = new SeededRandom(seed);
      const files = ending(random);
      const [file, harm] = [Object.keys(files), Object.keys(HARMS)].map((all) =>
        oneOf(random, all),
      );
      const trial = { seed, file, harm };
      lay({ ...files, [file]: HARMS[harm](files[file], random) });
      try {
        const { histories, damage } = start();
        const lost = [...whole.histories]
          .filter(([actor, history]) => !isSameState(actor, histories.get(actor), history))
          .map(([actor]) => actor);
        const unnamed = lost.filter((actor) => !damage?.lost?.includes(actor));
        const next = start();
        const broken = [
          lost.length > 0 && `it lost ${lost.join()}`,
          next.damage && `the next start found that ${next.damage.cause}`,
          !isDeepStrictEqual(next.histories, histories) && "the next start found other rows",
        ].find((each) => typeof each === "string");
        return { ...trial, damage, lost, unnamed, broken };
      } catch (error) {
        return { ...trial, lost: [], unnamed: [], broken: error.message };
      }
    };
  }

  return {
    "a clean stop": trialsOf(closed),
    "a kill": trialsOf(killed),
    "a power cut": trialsOf(killed, (random) => cutDuringCommit(killed, random)),
  };
}

/** Each log has any part of one more commit, which was never acknowledged and changes no state. */
function cutDuringCommit(files, random) {
  const { generation, lines } = merge(Object.values(files)).end;
  const meta = { first: "x".repeat(3000), second: "y".repeat(3000) };
  const { bytes } = encodeCommit(generation, lines, { ...NOTHING, meta });
  return Object.fromEntries(
    Object.entries(files).map(([name, log]) => [name, tornBy(random, log, bytes)]),
  );
}
