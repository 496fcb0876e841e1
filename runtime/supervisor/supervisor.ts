// The root of the supervision tree, with one child for each entry of the config. No child's failure
// reaches another, and a subsystem is up exactly while it is declared or a running service provides it.
import * as Exit from "effect/Exit";
import { concatMap, from, lastValueFrom, map, Subject, Subscription } from "rxjs";
import { isFailure, lifecycleMachine } from "../../machines/lifecycle/machine.ts";
import type { DeviceConfig } from "../config/resolve.ts";
import type { HostSettings } from "../config/schema.ts";
import { Fault, messageOf } from "../fault.ts";
import {
  inheritConfigurations,
  type InheritedConfiguration,
} from "../inheritance/configurations.ts";
import { ThunderFiles } from "../inheritance/thunder-files.ts";
import type { Journal } from "../journal/journal.ts";
import type { Turn } from "../kernel/actor.ts";
import { callsignOf } from "../kernel/addresses.ts";
import { exitOf } from "../kernel/fibers.ts";
import { createLogger } from "../logger.ts";
import type { Surroundings } from "../service/instance.ts";
import { needsDisk } from "../service/define-service.ts";
import { Child } from "./child.ts";
import { departedFrom, sweepDeparted } from "./departed.ts";
import type { Host, JournalHealth, Link, Notice, StateChange, SubsystemState } from "./host.ts";
import { dueRestarts } from "./restarts.ts";
import type { Subsystem } from "./subsystems.ts";

type Shared = Omit<Surroundings, "host" | "notify">;

/** Starts the services in order, restarts those that fail, and stops them in reverse. */
export class Supervisor implements Host {
  readonly settings: HostSettings;
  readonly services = new Map<string, Child>();
  readonly knownSubsystems: readonly Subsystem[];
  readonly subsystems = new Set<Subsystem>();
  readonly links = new Set<Link>();
  /** How often each callsign has stopped by a fault. */
  readonly failures = new Map<string, number>();
  readonly stateChanges$ = new Subject<StateChange>();
  readonly subsystemChanges$ = new Subject<readonly SubsystemState[]>();
  readonly notices$ = new Subject<Notice>();

  /** The subsystems that are up whatever the services say. */
  readonly #declared: Set<Subsystem>;
  readonly #providers: { readonly subsystem: Subsystem; readonly child: Child }[] = [];
  /** Oldest activation first. A service that waited for a subsystem comes after its provider. */
  readonly #activationOrder = new Set<Child>();
  readonly #subscriptions = new Subscription();
  readonly #config: DeviceConfig;
  readonly #shared: Shared;
  readonly #journal: Journal;
  /** The start that is under way, or else the last. */
  #starting = Promise.resolve();
  #sweeps: readonly { readonly service: unknown; readonly done: Promise<unknown> }[] = [];

  constructor(config: DeviceConfig, shared: Shared) {
    this.#config = config;
    this.#shared = shared;
    this.settings = config.host;
    this.knownSubsystems = config.subsystems;
    this.#declared = new Set(config.subsystems);
    this.#journal = shared.journal;
    const surroundings = {
      ...shared,
      host: this,
      notify: (notice: Notice) => this.notices$.next(notice),
    };
    for (const entry of config.entries) {
      const child: Child = new Child(surroundings, entry, (change) =>
        this.#announce(child, change),
      );
      this.services.set(entry.callsign, child);
      this.#noteSubsystemsOf(child);
    }
    this.#updateSubsystems();

    const changes$ = this.stateChanges$.pipe(
      map((change) => ({ ...change, child: this.services.get(change.callsign)! })),
    );
    const due$ = dueRestarts(changes$, shared.kernel.clock);
    this.#subscriptions.add(due$.subscribe((child) => child.recover()));
    this.#subscriptions.add(shared.kernel.ticks$.subscribe((turns) => this.#afterTick(turns)));
    this.#subscriptions.add(shared.journal.fault$.subscribe(() => this.#reconcile()));
    this.#subscriptions.add(shared.journal.writer.found$.subscribe(() => this.#startOver()));
  }

  get journalFault$(): Host["journalFault$"] {
    return this.#journal.fault$;
  }

  get journal(): JournalHealth {
    const { fault, copyFailure, damage } = this.#journal;
    return {
      error: fault?.message,
      copyError: copyFailure,
      damage: damage?.cause,
      lost: damage?.lost ?? [],
    };
  }

  /** Resolves when each service that is to start has started, failed, or begun to wait. */
  start(): Promise<void> {
    return (this.#starting = this.#startAll());
  }

  async stop(): Promise<void> {
    this.#subscriptions.unsubscribe();
    await this.#stopAll();
    await this.#starting;
    this.stateChanges$.complete();
    this.subsystemChanges$.complete();
    this.notices$.complete();
  }

  /** Lets the embedding program answer for a subsystem that no service here provides. */
  declare(subsystem: Subsystem, active: boolean): void {
    if (!this.knownSubsystems.includes(subsystem))
      throw new Fault("ERROR_NOT_EXIST", `no service provides a subsystem "${subsystem}"`);
    if (active) this.#declared.add(subsystem);
    else this.#declared.delete(subsystem);
    if (this.#updateSubsystems()) this.#reconcile();
  }

  async #startAll(): Promise<void> {
    const children = [...this.services.values()];
    this.#sweepDeparted();
    // A service that was renamed must not run beside what it left under its old name.
    const sweepsBefore = ({ entry }: Child) =>
      Promise.all(
        this.#sweeps.flatMap(({ service, done }) => (service === entry.service ? [done] : [])),
      );
    const { persistentpath } = this.settings;
    const overrides =
      persistentpath && this.#isFirstStart ? await this.#inherit(persistentpath) : undefined;
    // They boot in one tick, so the journal has either what each of them inherits, or nothing.
    const boot = (child: Child) =>
      child.boot(
        sweepsBefore(child),
        overrides && { override: overrides.get(child.entry.callsign)?.override ?? null },
      );
    await Promise.allSettled(children.map(boot));
    await this.#startInTurn(children);
  }

  /** In the order of the config, except that a slow disk holds up only those that need it. */
  async #startInTurn(children: readonly Child[]): Promise<void> {
    let withDisk = Promise.resolve();
    await inTurn(children, (child) => {
      if (!child.entry.service || !needsDisk(child.entry.service)) return child.startUp();
      withDisk = withDisk.then(() => child.startUp());
      return this.#journal.unlessDiskIsSlow(withDisk);
    });
    await withDisk;
  }

  /** A journal that damage has emptied is not new: Thunder's files are older than what it held. */
  get #isFirstStart(): boolean {
    return this.#journal.reader.actors().length === 0 && !this.#journal.damage;
  }

  async #inherit(folder: string): Promise<ReadonlyMap<string, InheritedConfiguration>> {
    const { kernel, ports } = this.#shared;
    const files = new ThunderFiles(ports.files, folder, createLogger(ports.log, "runtime").warn);
    const exit = await exitOf(kernel.fork(inheritConfigurations(files, this.#config.entries)));
    const inherited = Exit.isSuccess(exit) ? exit.value : new Map<string, never>();
    for (const [callsign, { summary }] of inherited)
      this.services.get(callsign)?.log.info(`taken over from Thunder: ${summary}`);
    return inherited;
  }

  #sweepDeparted(): void {
    const { journal, kernel, ports } = this.#shared;
    this.#sweeps = departedFrom(journal.reader, this.#config).map((departed) => ({
      service: departed.service,
      done: exitOf(kernel.fork(sweepDeparted(departed, journal.reader, this.#config, ports))),
    }));
  }

  async #stopAll(): Promise<void> {
    for (const child of this.services.values()) child.retire();
    const children = new Set([...this.#activationOrder, ...this.services.values()]);
    await inTurn([...children].reverse(), (child) => child.shutDown());
    await Promise.all(this.#sweeps.map(({ done }) => done));
  }

  /** The device came up without its journal, which has turned up now with what users stored. */
  #startOver(): void {
    this.#starting = Promise.all([this.#stopAll(), this.#starting]).then(() => {
      if (this.#subscriptions.closed) return;
      this.#journal.load();
      for (const child of this.services.values()) {
        try {
          child.open();
        } catch (error) {
          child.log.error(messageOf(error));
        }
      }
      return this.#startAll();
    });
  }

  #noteSubsystemsOf(child: Child): void {
    const { service, withheld } = child.entry;
    const provided = Object.keys(service?.provides ?? {});
    for (const subsystem of provided) this.#providers.push({ subsystem, child });
    for (const subsystem of [...provided, ...withheld]) this.#declared.delete(subsystem);
  }

  #afterTick(turns: readonly Turn[]): void {
    const hasNewLifecycle = turns.some(({ actor }) => actor.machine === lifecycleMachine);
    const hasNewEvidence = turns.some(
      ({ actor }) => this.services.get(callsignOf(actor.address))?.entry.service?.provides,
    );
    if (!hasNewLifecycle && !hasNewEvidence) return;
    if (this.#updateSubsystems() || hasNewLifecycle) this.#reconcile();
  }

  /** Returns whether any has changed. */
  #updateSubsystems(): boolean {
    const active = new Set(this.#declared);
    for (const { subsystem, child } of this.#providers) {
      if (child.running?.provides(subsystem)) active.add(subsystem);
    }
    const changes = this.knownSubsystems
      .filter((each) => active.has(each) !== this.subsystems.has(each))
      .map((subsystem) => ({ subsystem, active: active.has(subsystem) }));
    for (const change of changes)
      this.subsystems[change.active ? "add" : "delete"](change.subsystem);
    if (changes.length > 0) this.subsystemChanges$.next(changes);

    return changes.length > 0;
  }

  #reconcile(): void {
    for (const child of this.services.values()) child.reconcile();
  }

  #announce(child: Child, change: StateChange): void {
    const { callsign, state, reason, detail } = change;
    child.log[detail ? "error" : "info"](state.toLowerCase(), {
      reason,
      cause: detail ?? undefined,
    });
    if (state === "Activated") {
      this.#activationOrder.delete(child);
      this.#activationOrder.add(child);
    }
    if (isFailure(reason)) this.failures.set(callsign, (this.failures.get(callsign) ?? 0) + 1);
    this.stateChanges$.next(change);
  }
}

function inTurn<T>(items: readonly T[], act: (item: T) => Promise<void>): Promise<void> {
  return lastValueFrom(from(items).pipe(concatMap(act)), { defaultValue: undefined });
}
