// A simulated device: the production core on simulated ports. Its computer outlasts each run of the
// runtime, and a run that has been killed can do nothing more.
import { Subject } from "rxjs";
import type { AnyMachineSnapshot } from "xstate";
import { builtinServices } from "../../actors/index.ts";
import { inlineSource, resolveConfig, type DeviceConfig } from "../../runtime/config/resolve.ts";
import { Fault } from "../../runtime/fault.ts";
import type { Retention } from "../../runtime/journal/retention.ts";
import { describeState } from "../../runtime/kernel/actor-state.ts";
import type { Actor } from "../../runtime/kernel/actor.ts";
import type { LogRecord, Ports, Storage } from "../../runtime/ports/index.ts";
import { RuntimeCore } from "../../runtime/runtime.ts";
import type { AnyService } from "../../runtime/service/define-service.ts";
import { unreplacedPorts } from "../../runtime/service/own-ports.ts";
import type { WebRequest, WebResponse } from "../../runtime/service/web.ts";
import type { Notice } from "../../runtime/supervisor/host.ts";
import { Computer } from "../../transports/simulated/computer.ts";
import type { NicOptions, SimulatedHost } from "../../transports/simulated/host.ts";
import { Life } from "../../transports/simulated/life.ts";
import { remember } from "../../transports/simulated/recent.ts";
import { CrashPoints } from "./crash-points.ts";
import { Descriptors } from "./descriptors.ts";
import { loadFieldJournal, type FieldJournal } from "./field-journal.ts";
import { RpcServer } from "./rpc.ts";
import { Sabotage } from "./sabotage.ts";
import { snapshotAt } from "./snapshots.ts";
import { mortal } from "./stand-ins.ts";
import type { World } from "./world.ts";

export interface DeviceOptions {
  readonly name?: string;
  /** As in a config file. */
  readonly config: object;
  /** With false, a bad entry stops only itself, as under `stormcell serve`. By default it throws. */
  readonly strict?: boolean;
  /** Classes besides the built-in ones. */
  readonly services?: readonly AnyService[];
  /** Its interfaces, as each boot finds them. */
  readonly nics?: Readonly<Record<string, NicOptions>>;
  readonly retention?: Retention;
  /** What its disk begins with. The first start finds it as after a power cut. */
  readonly journal?: FieldJournal;
  /** Replaces or wraps ports, for each run. Each port that a service brings must be among them. */
  readonly ports?: (
    simulated: Ports,
  ) => Partial<Ports> | (Partial<Ports> & Record<string, unknown>);
}

export interface HeardNotice extends Notice {
  readonly atMs: number;
}

interface Run {
  readonly core: RuntimeCore;
  readonly life: Life;
  /** Its services have started, or are waiting for a subsystem. */
  isStarted: boolean;
  readonly rpc: RpcServer;
  /** If it could not read a journal that has data: the actor that will be the last to stop. */
  readonly blindActor: Actor | undefined;
  /** Rejects the calls that the run leaves unanswered when it is killed. */
  readonly callers: Set<(fault: Fault) => void>;
}

/** The production runtime on a simulated computer. Awaiting its methods lets the world run. */
export class Device {
  readonly computer: Computer;
  /** What it has logged and notified over all its runs: at least the latest 10,000 of each. */
  readonly logs: LogRecord[] = [];
  readonly notices: HeardNotice[] = [];
  /** Change these between runs, as an upgrade would. */
  options: DeviceOptions;
  /** @internal */
  readonly sabotage = new Sabotage();
  /** @internal */
  readonly descriptors = new Descriptors();
  /** @internal */
  readonly crashPoints: CrashPoints;
  /** @internal Each run's core before it starts, and nothing when that run has ended. */
  readonly runs$ = new Subject<RuntimeCore | undefined>();
  /** @internal Each record, as it is logged. */
  readonly logs$ = new Subject<LogRecord>();
  readonly #world: World;
  #run: Run | undefined;

  constructor(world: World, options: DeviceOptions & { name: string }) {
    this.#world = world;
    this.options = options;
    this.computer = new Computer(world.network.addHost(options.name), world.random.fork());
    this.computer.wallMs = world.wallMs;
    this.crashPoints = new CrashPoints(this.computer.disk);
    if (options.journal) this.computer.disk.load(loadFieldJournal(options.journal));
    for (const [name, nic] of Object.entries(options.nics ?? {})) this.host.addNic(name, nic);
  }

  get host(): SimulatedHost {
    return this.computer.host;
  }

  get isRunning(): boolean {
    return this.#run !== undefined;
  }

  /** @internal */
  get isStarted(): boolean {
    return this.#run?.isStarted ?? false;
  }

  /** @internal */
  get core(): RuntimeCore {
    return this.#running.core;
  }

  /** @internal */
  get rpc(): RpcServer {
    return this.#running.rpc;
  }

  /** @internal It has started without its journal, and has not yet started over with that. */
  get isBlind(): boolean {
    const { core, blindActor } = this.#running;
    return blindActor !== undefined && core.kernel.actors.has(blindActor);
  }

  /** The timers and sockets that the runtime holds now. */
  get held(): Life["held"] {
    return this.#running.life.held;
  }

  async start(): Promise<this> {
    await this.#world.time.complete(this.beginStart());
    return this;
  }

  /** `start`, without running the world. */
  beginStart(): Promise<void> {
    if (this.#run) throw new Error(`${this.host.name} is running already`);
    const { config, strict = true, services = [], retention, ports: replace } = this.options;
    const life = new Life(this.#world.time);
    const log = (record: LogRecord) => {
      remember(this.logs, record);
      this.logs$.next(record);
    };
    const ports = this.descriptors.ration(this.computer.portsFor(life, log));
    const { time } = this.#world;
    const standIns = Object.entries(replace?.(ports) ?? {}).map(([name, port]) => [
      name,
      name in ports ? port : mortal(port, life, time),
    ]);
    const given: Ports = { ...ports, ...Object.fromEntries(standIns) };
    if (services.length > 0) time.awaitsRealWork = true;
    const classes = [...services, ...Object.values(builtinServices)];
    const resolved = resolveConfig(
      inlineSource(config),
      classes.map((each) => this.sabotage.rig(each)),
      strict ? undefined : {},
    );
    refuseRealPorts(resolved, given);
    const core = new RuntimeCore({
      config: resolved,
      ports:
        given.storage === ports.storage ? given : { ...given, storage: blocking(given.storage) },
      retention,
    });
    core.supervisor.notices$.subscribe((notice) => {
      if (life.isAlive) remember(this.notices, { ...notice, atMs: this.#world.time.nowMs });
    });
    const { disk } = this.computer;
    const [blindActor] = disk.isAbsent && disk.sizeBytes > 0 ? core.kernel.actors : [];
    const rpc = new RpcServer(core, this.#world.time);
    const run: Run = { core, life, rpc, blindActor, callers: new Set(), isStarted: false };
    this.#run = run;
    core.kernel.probe = this.crashPoints.probeFor(life);
    this.runs$.next(core);
    return this.#untilDoneOrKilled(core.start().then(() => void (run.isStarted = true)));
  }

  /** A clean stop, as on SIGTERM. Returns what the runtime failed to let go of. */
  stop(): Promise<Life["held"]> {
    return this.#world.time.complete(this.beginStop());
  }

  /** `stop`, without running the world. */
  async beginStop(): Promise<Life["held"]> {
    const { core, life } = this.#running;
    await this.#untilDoneOrKilled(core.close());
    await new Promise<void>((resolve) => this.#world.time.after(0, resolve));
    const { held } = life;
    if (life.isAlive) this.kill();
    return held;
  }

  /** SIGKILL: the computer runs on, with its addresses and its clock. */
  kill(): void {
    const run = this.#run;
    if (!run) return;
    this.#run = undefined;
    run.life.kill();
    this.computer.disk.release();
    for (const reject of run.callers)
      reject(new Fault("ERROR_UNAVAILABLE", "the runtime was killed"));
    this.runs$.next(undefined);
  }

  /** Only the disk survives. The next boot has no idea of the time, unless there is a battery. */
  cutPower({ hasBattery = false } = {}): void {
    this.kill();
    this.computer.boot();
    if (!hasBattery) this.computer.wallMs = 0;
    for (const nic of this.host.nics.values()) {
      if (!nic.isLoopback) this.host.resetNic(nic, this.options.nics?.[nic.name]);
    }
  }

  /** Makes a call, and runs the world until it is answered. Rejects with a `Fault`. */
  call(method: string, params?: unknown): Promise<any> {
    return this.#world.time.complete(this.send(method, params));
  }

  /** Makes a call without running the world, so that several can be under way at once. */
  send(method: string, params?: unknown): Promise<any> {
    return this.#unlessKilled(this.core.call(method, params));
  }

  /** An HTTP request to a service's own paths, from loopback by default. It runs the world too. */
  http(request: Partial<WebRequest> & { path: string }): Promise<WebResponse> {
    return this.#world.time.complete(this.sendHttp(request));
  }

  /** `http`, without running the world. */
  async sendHttp({
    body = new Uint8Array(),
    ...given
  }: Partial<WebRequest> & { path: string }): Promise<WebResponse> {
    const site = this.core.webSites.find(given.path);
    if (!site) return { status: 404 };
    const local = {
      remoteAddress: "127.0.0.1",
      localAddress: "127.0.0.1",
      localPort: this.core.config.host.port,
    };
    const request = { method: "GET", query: "", headers: {}, ...local, ...given };
    return this.#unlessKilled(
      site.respond({ ...request, body: body.length > site.maxBodyBytes ? undefined : body }),
    );
  }

  /** The published snapshot of an actor, such as `TimeSync/clock`, or of one of its children. */
  snapshot(address: string): AnyMachineSnapshot {
    return snapshotAt(this.core, address);
  }

  /** The state of an actor, such as `running.idle.synchronized`. */
  state(address: string): string {
    return describeState(this.snapshot(address));
  }

  /** The params of each such notification so far. */
  heard(callsign: string, event: string): any[] {
    return this.notices
      .filter((each) => each.callsign === callsign && each.event === event)
      .map(({ params }) => params);
  }

  get #running(): Run {
    if (!this.#run) throw new Error(`${this.host.name} is not running`);
    return this.#run;
  }

  #unlessKilled<T>(promise: Promise<T>): Promise<T> {
    const { callers } = this.#running;
    return new Promise((resolve, reject) => {
      callers.add(reject);
      void promise.then(resolve, reject).finally(() => callers.delete(reject));
    });
  }

  #untilDoneOrKilled(promise: Promise<void>): Promise<void> {
    const { life } = this.#running;
    return this.#unlessKilled(promise).catch((error: unknown) => {
      if (life.isAlive) throw error;
    });
  }
}

function refuseRealPorts({ entries }: DeviceConfig, given: Ports): void {
  for (const { callsign, service } of entries) {
    const [name] = service ? unreplacedPorts(service, given) : [];
    if (name === undefined) continue;
    throw new Error(
      `${callsign}'s port "${name}" would reach the real world: give addDevice a stand-in, as in ports: () => ({ ${name} })`,
    );
  }
}

/** Simulated time does not wait for real I/O, so a journal of the test's own has to block. */
const blocking = (storage: Storage): Storage => ({
  open: (hints) =>
    new Proxy(storage.open(hints), {
      get(store, name) {
        if (name === "commitAsync" || name === "closeAsync") return undefined;
        const member: unknown = Reflect.get(store, name);
        return typeof member === "function" ? (member.bind(store) as unknown) : member;
      },
    }),
});
