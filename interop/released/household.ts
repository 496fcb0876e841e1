import { buildHousehold } from "../../properties/household/household.ts";
import { World } from "../../properties/world/world.ts";
import { fileStorage } from "../../transports/linux/journal/storage.ts";

/** The simulated household, whose gateway has this config and a real journal. */
export function householdOn(journal, config, seed) {
  const household = buildHousehold(new World(seed));
  const { gateway } = household;
  const ports = () => ({ storage: fileStorage(journal) });
  gateway.options = { ...gateway.options, config, ports };
  return household;
}
