// The device's one journal: it recovers actors from the store, and numbers their events. `Writer`
// decides when those are written.
import type { Observable } from "rxjs";
import { HOUR_MS, MINUTE_MS } from "../../machines/contract/index.ts";
import type { Fault } from "../fault.ts";
import { createLogger, type Logger } from "../logger.ts";
import type { Cancel, JournalReader, JournalStore, Ports } from "../ports/index.ts";
import { Ledger } from "./ledger.ts";
import { Records } from "./records.ts";
import { endOf } from "./replay.ts";
import { DEFAULT_RETENTION, type Retention } from "./retention.ts";
import type { StoredForm } from "./stored-state.ts";
import { Timeline, type ClockSettings } from "./timeline.ts";
import { Writer } from "./writer.ts";

const SLOW_COMMIT_MS = 100;

export class Journal {
  readonly timeline: Timeline;
  readonly writer: Writer;
  readonly #store: JournalStore;
  readonly #retention: Retention;
  readonly #log: Logger;
  readonly #ledgers = new Map<string, Ledger>();
  #lastSeq = 0;
  #cancelHeartbeat: Cancel | undefined;

  constructor(ports: Ports, clock: ClockSettings, retention = DEFAULT_RETENTION) {
    this.#log = createLogger(ports.log, "journal");
    this.#retention = retention;
    this.#store = ports.storage.open({ historyBytes: retention.historyBytes });
    this.timeline = new Timeline(ports.clock, clock);
    this.writer = new Writer({
      store: this.#store,
      timeline: this.timeline,
      clock: ports.clock,
      log: this.#log,
      nextSeq: () => this.nextSeq(),
    });
    this.load();
  }

  get reader(): JournalReader {
    return this.#store;
  }

  get damage(): JournalStore["damage"] {
    return this.#store.damage;
  }

  get copyFailure(): string | undefined {
    return this.#store.copyFailure;
  }

  /** Why the last commit failed, until one succeeds. */
  get fault(): Fault | undefined {
    return this.writer.fault$.value;
  }

  get fault$(): Observable<Fault | undefined> {
    return this.writer.fault$;
  }

  /** Starts from what the store holds now, and forgets all else. No actor may be running. */
  load(): void {
    this.#ledgers.clear();
    this.writer.reset();
    const end = endOf(this.#store);
    this.timeline.resume(this.#store, end.now);
    this.#lastSeq = end.seq;
    this.#reportDamage();
    this.#beatAfter(MINUTE_MS);
  }

  /** Every actor that has run, whether or not the disk knows of it yet. */
  actors(): string[] {
    const running = [...this.#ledgers.values()].filter(({ state }) => state);
    const stored = this.#store.actors().filter((address) => !this.writer.isErasing(address));
    return [...new Set([...stored, ...running.map(({ address }) => address)])];
  }

  /** Throws a `Fault` when this build cannot restore the actor. */
  ledger(address: string, form: StoredForm): Ledger {
    let ledger = this.#ledgers.get(address);
    if (!ledger) {
      const { bootedAt } = this.timeline;
      ledger = new Ledger(address, form, {
        reader: this.writer.isErasing(address) ? new Records() : this.#store,
        retention: this.#retention,
        log: this.#log,
        bootedAt,
      });
      this.#ledgers.set(address, ledger);
    }
    return ledger;
  }

  /** Forgets an actor that has stopped, in memory now and on disk with the next commit. */
  erase(ledger: Ledger): void {
    this.#ledgers.delete(ledger.address);
    this.writer.erase(ledger);
    this.writer.flush();
  }

  /** Rises with every event. Those that are not journalled leave their numbers unused. */
  nextSeq(): number {
    return ++this.#lastSeq;
  }

  /** Resolves when `work` is done, or sooner if a commit takes long meanwhile. */
  unlessDiskIsSlow(work: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      let cancel: Cancel | undefined;
      const watch = () => {
        if (this.writer.busyMs >= SLOW_COMMIT_MS) resolve();
        else cancel = this.timeline.after(SLOW_COMMIT_MS / 2, watch);
      };
      watch();
      void work.then(resolve, reject).finally(() => cancel?.());
    });
  }

  /** Snapshots every actor, so that the next start has little to read. */
  async close(): Promise<void> {
    this.#cancelHeartbeat?.();
    const isAtRest = await this.writer.close(this.#ledgers.values());
    const closed = this.#store.closeAsync?.() ?? this.#store.close();
    if (isAtRest) await closed;
  }

  /** Closes the journal without writing to it. */
  abandon(): void {
    this.#cancelHeartbeat?.();
    this.writer.abandon();
    this.#store.close();
  }

  #reportDamage(): void {
    if (!this.damage) return;
    const { cause, keptAt, lost } = this.damage;
    const outcome = !lost
      ? "starting from the configuration alone"
      : lost.length > 0
        ? `these may have lost some of their state: ${lost.join(", ")}`
        : "no state was lost";
    this.#log.error(`the journal is damaged; ${outcome}`, { cause, keptAt });
  }

  /** Records the time on an idle device: often after a start, so short runs count, then hourly. */
  #beatAfter(delayMs: number): void {
    this.#cancelHeartbeat?.();
    this.#cancelHeartbeat = this.timeline.after(delayMs, () => {
      this.#beatAfter(Math.min(2 * delayMs, HOUR_MS));
      this.writer.noteTime();
      this.writer.flush();
    });
  }
}
