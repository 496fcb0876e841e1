import type { Launch } from "../../machines/lifecycle/machine.ts";
import type { Usage } from "../ports/index.ts";

/** What a running service lets other services do with it, beyond starting and stopping it. */
export interface Traits {
  /** Its process tree, when it runs outside the runtime. */
  measure?(): Usage;
  /** The bytes that the tree has in memory, with each shared page once. It costs more than `measure`. */
  weigh?(): Promise<number>;
  /**
   * Rejects with a `Fault` when it is unwell. Without a check, a service that runs is well, and
   * Monitor looks for one only at every tenth interval.
   */
  checkHealth?(): Promise<void>;
  readonly isHidden?: boolean;
  /** Sends it to the background, or brings it back. Rejects with a `Fault`. */
  setHidden?(isHidden: boolean): Promise<void>;
  /** Where it serves HTTP to the network, passing the paths of other services on to the runtime. */
  readonly webPort?: number | undefined;
  /** The addresses of the time servers that its leases name, best first. */
  readonly timeServers?: readonly string[];
  /** Services of which it keeps one active. `switchTo` starts that one anew, with `launch`. */
  readonly group?: {
    readonly callsigns: readonly string[];
    switchTo(callsign: string, launch: Launch): Promise<void>;
  };
  /** The DNS servers that it gives the device, best first. `areAwaited` while a lease may bring more. */
  readonly dns?: { readonly servers: readonly string[]; readonly areAwaited: boolean };
}
