// The core that a real device and a simulated one share. It reaches the world only through the ports
// that it is given, and closes from the top down: services, then the kernel, then the journal.
import { filter, map, type Observable } from "rxjs";
import { formatTime } from "../machines/contract/index.ts";
import { firstNameOf } from "./calls/builtins.ts";
import { Router } from "./calls/router.ts";
import { WebSites } from "./calls/web-sites.ts";
import type { DeviceConfig } from "./config/resolve.ts";
import { Fault, messageOf } from "./fault.ts";
import { Journal } from "./journal/journal.ts";
import type { Retention } from "./journal/retention.ts";
import type { Attribution } from "./kernel/attribution.ts";
import { Kernel } from "./kernel/kernel.ts";
import { probeXState } from "./kernel/xstate-probe.ts";
import { createLogger, type Logger } from "./logger.ts";
import type { Ports } from "./ports/index.ts";
import { Supervisor } from "./supervisor/supervisor.ts";

export interface CoreOptions {
  readonly config: DeviceConfig;
  readonly ports: Ports;
  readonly retention?: Retention | undefined;
  readonly attribution?: Attribution | undefined;
}

/** A device's services, journal and supervisor, on whichever ports it is given. */
export class RuntimeCore {
  readonly config: DeviceConfig;
  readonly ports: Ports;
  readonly journal: Journal;
  readonly kernel: Kernel;
  readonly supervisor: Supervisor;
  readonly router: Router;
  readonly webSites: WebSites;
  readonly #log: Logger;
  #closing: Promise<void> | undefined;

  /** Opens the journal, and starts nothing. Throws a `Fault` when the journal is refused. */
  constructor({ config, ports, retention, attribution }: CoreOptions) {
    probeXState();
    this.config = config;
    this.ports = ports;
    this.#log = createLogger(ports.log, "runtime");
    for (const error of config.errors) this.#log.error(`left out of the config: ${error}`);
    for (const warning of config.warnings) this.#log.warn(warning);

    this.journal = new Journal(ports, config.host, retention);
    this.kernel = new Kernel(ports, this.journal, attribution);
    try {
      this.supervisor = new Supervisor(config, {
        ports,
        journal: this.journal,
        kernel: this.kernel,
        exchange: this,
      });
    } catch (error) {
      this.journal.abandon();
      throw error;
    }
    this.router = new Router(this.supervisor.services, this.kernel);
    this.webSites = new WebSites(this.supervisor, this.kernel);
  }

  async start(): Promise<void> {
    this.#raiseClockToFloor();
    await this.supervisor.start();
  }

  /** Makes a call as a JSON-RPC client would. Rejects with a `Fault`. */
  async call(method: string, params?: unknown): Promise<unknown> {
    return (await this.router.invoke(this.router.route(method), params)) ?? null;
  }

  /** The params of each such notification, across restarts of the service. */
  notifications(callsign: string, event: string): Observable<unknown> {
    const service = this.supervisor.services.get(callsign)?.entry.service;
    const name = service && firstNameOf(service, event);
    if (!name || !service.notifications?.[name]) {
      throw new Fault("ERROR_NOT_EXIST", `there is no event "${event}" of a service "${callsign}"`);
    }
    return this.supervisor.notices$.pipe(
      filter((notice) => notice.callsign === callsign && notice.event === name),
      map(({ params }) => params),
    );
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    await this.supervisor.stop();
    await this.kernel.close();
    await this.journal.close();
  }

  /**
   * A device without a battery boots in 1970. Where keeping time is our job, move the clock up to
   * the last time on record, so that certificates and logs make sense until a real sync.
   */
  #raiseClockToFloor(): void {
    const { timeline } = this.journal;
    const { wallFloor } = timeline;
    const keepsTime = this.config.entries.some(
      ({ service, startmode }) => service?.provides?.Time && startmode === "Activated",
    );
    if (!keepsTime || wallFloor === undefined || timeline.wall() >= wallFloor) return;
    try {
      timeline.step(wallFloor);
      this.#log.info("moved the clock up to the last known time", { time: formatTime(wallFloor) });
    } catch (error) {
      this.#log.warn(`the clock is behind the last known time: ${messageOf(error)}`);
    }
  }
}
