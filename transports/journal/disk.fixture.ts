import { SeededRandom } from "../simulated/random.ts";
import { SimulatedFolder } from "../simulated/volume.ts";
import { openStore } from "./store.ts";
import { runBlocking } from "./work.ts";

/** A simulated folder. `reopen` kills whoever has its journal open. */
export function disk(options = {}, seed = 1) {
  const folder = new SimulatedFolder(new SeededRandom(seed));
  const reopen = () => (
    folder.killUsers(),
    openStore(folder.mount(), { bootId: "", firstGeneration: (seed % 1000) + 1, ...options })
  );
  const read = (name) => runBlocking(folder.mount().read(name));
  const names = () => runBlocking(folder.mount().list()).sort();
  return { folder, reopen, read, names };
}
