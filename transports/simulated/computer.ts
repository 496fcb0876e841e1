import { Fault } from "../../runtime/fault.ts";
import type { Clock, LogSink, Ports } from "../../runtime/ports/index.ts";
import { MemoryDisk } from "./disk.ts";
import { FileSystem } from "./files.ts";
import { simulatedFrames } from "./frames.ts";
import type { SimulatedHost } from "./host.ts";
import { simulatedHttp } from "./http.ts";
import { simulatedIcmp } from "./icmp.ts";
import type { Life } from "./life.ts";
import { simulatedLinks } from "./links.ts";
import { simulatedNames } from "./names.ts";
import { ProcessTable } from "./processes.ts";
import type { SeededRandom } from "./random.ts";
import { remember } from "./recent.ts";
import type { SimulatedTime } from "./time.ts";
import { simulatedDatagrams } from "./udp.ts";

/** A simulated machine: what outlasts the programs that run on it. */
export class Computer {
  readonly host: SimulatedHost;
  readonly disk: MemoryDisk;
  readonly files = new FileSystem();
  readonly processes: ProcessTable;
  /** Whether its programs have CAP_SYS_TIME. */
  maySetClock = true;
  /** Each time that a program set the clock. */
  readonly clockChanges: { readonly how: "step" | "slew"; readonly byMs: number }[] = [];
  /** The bound on the clock's error, while it counts as synchronised. */
  clockErrorMs: number | undefined;
  readonly #time: SimulatedTime;
  readonly #random: SeededRandom;
  #boots = 1;
  #bootedAtMs: number;
  #wallOffsetMs = 0;

  constructor(host: SimulatedHost, random: SeededRandom) {
    this.host = host;
    this.processes = new ProcessTable(host);
    this.#time = host.network.time;
    this.#random = random;
    this.disk = new MemoryDisk(this.#time, random.branch());
    this.#bootedAtMs = this.#time.nowMs;
  }

  get wallMs(): number {
    return this.#time.nowMs + this.#wallOffsetMs;
  }

  set wallMs(wallMs: number) {
    this.#wallOffsetMs = wallMs - this.#time.nowMs;
  }

  /** Starts a new boot. The runtime must have been killed. */
  boot(): void {
    this.processes.killAll();
    this.disk.folder.cutPower();
    this.clockErrorMs = undefined;
    this.#boots++;
    this.#bootedAtMs = this.#time.nowMs;
  }

  /** The machine as one run of a program sees it. */
  portsFor(life: Life, log: LogSink): Ports {
    const { host } = this;
    return {
      clock: this.#clockFor(life),
      random: this.#random,
      storage: this.disk,
      log: (record) => life.isAlive && log(record),
      datagrams: simulatedDatagrams(host, life),
      names: simulatedNames(host.network),
      links: simulatedLinks(host, life),
      frames: simulatedFrames(host, life),
      http: simulatedHttp(host, life),
      icmp: simulatedIcmp(host, life),
      files: this.files.portFor(life),
      processes: this.processes.portFor(life),
    };
  }

  #clockFor(life: Life): Clock {
    const move = (how: "step" | "slew", byMs: number) => {
      if (!this.maySetClock) {
        throw new Fault(
          "ERROR_PRIVILIGED_REQUEST",
          "cannot set the system clock: the process lacks CAP_SYS_TIME",
        );
      }
      if (!life.isAlive) return;
      this.wallMs += byMs;
      if (how === "step") this.clockErrorMs = undefined;
      remember(this.clockChanges, { how, byMs });
    };
    return {
      bootId: `${this.host.name}-${this.#boots}`,
      uptimeMs: () => this.#time.nowMs - this.#bootedAtMs,
      wallMs: () => this.wallMs,
      step: (wallMs) => move("step", wallMs - this.wallMs),
      slew: (offsetMs) => move("slew", offsetMs),
      markSynchronized: (errorMs) => {
        if (life.isAlive) this.clockErrorMs = errorMs;
      },
      after: (delayMs, callback) => life.after(delayMs, callback),
      defer: (callback) => life.after(0, callback),
    };
  }
}
