import { OUTLIVES_RUNTIME } from "../../machines/contract/index.ts";
import type { ServiceEntry } from "../config/resolve.ts";
import { messageOf } from "../fault.ts";
import type { Logger } from "../logger.ts";
import type { ActorDefinitions } from "../service/actors.ts";
import { decodeConfiguration } from "../service/configuration.ts";
import type { AnyService } from "../service/define-service.ts";
import { ServiceInstance, type Surroundings } from "../service/instance.ts";

/**
 * Lets a service end what it left outside the runtime when that was killed, whether or not it is
 * to run again. Its actors get `service.start` and `service.stop` in one turn, so they begin nothing.
 */
export async function releaseLeftovers(
  surroundings: Surroundings,
  { callsign, service, configuration }: ServiceEntry,
  log: Logger,
): Promise<void> {
  if (!service || !hasLeftovers(surroundings, callsign, service)) return;
  const complain = (error: unknown) =>
    log.error(`cannot end what the last run left behind: ${messageOf(error)}`);
  const entry = {
    callsign,
    service,
    config: decodeConfiguration(service, configuration),
    launch: {},
  };
  const instance = new ServiceInstance(surroundings, entry, complain);
  await Promise.all([instance.start().catch(complain), instance.stop("Shutdown")]);
}

function hasLeftovers({ journal }: Surroundings, callsign: string, service: AnyService): boolean {
  return Object.entries(service.actors as ActorDefinitions).some(([name, definition]) => {
    if (definition.volatile || "keys" in definition) return false;
    try {
      const { state } = journal.ledger(`${callsign}/${name}`, definition);
      return state?.snapshot.hasTag(OUTLIVES_RUNTIME) ?? false;
    } catch {
      // Data that this build cannot read is reported by the activation that needs it.
      return false;
    }
  });
}
