// The real store on a simulated folder, with the knobs that a scenario turns.
import { Subject } from "rxjs";
import { KIB } from "../../machines/values/index.ts";
import { Fault } from "../../runtime/fault.ts";
import { isGap, isSummarisedGap } from "../../runtime/journal/entries.ts";
import { Records, readerOf } from "../../runtime/journal/records.ts";
import { CommitFailure } from "../../runtime/journal/store-errors.ts";
import type {
  Batch,
  CommitHints,
  JournalReader,
  JournalStore,
  OpenHints,
  Storage,
} from "../../runtime/ports/index.ts";
import { decodeLine, encodeCommit, NEWLINE } from "../journal/lines.ts";
import { LOG_NAMES } from "../journal/log-pair.ts";
import { openStore } from "../journal/store.ts";
import { SeededRandom } from "./random.ts";
import type { SimulatedTime } from "./time.ts";
import { SimulatedFolder } from "./volume.ts";

const LOGS = { journal: LOG_NAMES[0], copy: LOG_NAMES[1] };
const EITHER = "either log";
/** What the real store writes when it finds that the disk still fails. */
const FAILED_TRY_BYTES = 16 * KIB;

/** Which rows of a copy are damaged: those for which it returns true. */
export type Blight = (row: { readonly actor: string; readonly seq: number }) => boolean;

/** A journal in memory. It holds the same bytes as one on disk. */
export class MemoryDisk implements Storage {
  /** While set, every commit fails with this cause. An I/O error wears the disk, as a real one does. */
  failure: string | undefined;
  /** How long a commit takes. It is on the disk halfway through. */
  syncMs = 0;
  /** What the smallest commit costs of the wear budget. A property raises it to a real disk's. */
  commitWearBytes = 2 * KIB;
  /**
   * Called on either side of each commit's sync: the place to cut the power. What was written but
   * not synced vanishes with the writer. A throw fails the commit.
   */
  onCommit: ((stage: "before" | "after", batch: Batch) => void) | undefined;
  commits = 0;
  /** @internal As `onCommit`, for any number of listeners. */
  readonly stages$ = new Subject<{ stage: "before" | "after"; batch: Batch }>();
  /** @internal Each batch, once it would survive a power cut. */
  readonly stored$ = new Subject<Batch>();
  /** @internal Each commit that has failed, with what it has made the disk write. */
  readonly refusals$ = new Subject<CommitFailure["facts"]>();
  /** @internal Until when each commit that takes time keeps the disk busy. */
  readonly waits$ = new Subject<number>();
  /** @internal The actors that may rightly have lost some of their state, as a start finds that. */
  readonly healed$ = new Subject<readonly string[]>();
  /** @internal */
  readonly folder: SimulatedFolder;
  readonly reader = readerOf(() => this.#records);
  readonly #time: SimulatedTime | undefined;
  readonly #blights: [log: string, Blight][] = [];
  /** What the last store that could read the files has. */
  #records: JournalReader = new Records();
  #writer: JournalStore | undefined;
  /** A commit that was cut short, or could not be taken back. The next start may find it. */
  #inDoubt: Batch | undefined;
  /** Such a commit that a start has found. A power cut can take it until the next has ended. */
  #unsynced: Batch | undefined;
  /** The logs that are damaged, or behind. While one is neither, no state may be lost. */
  readonly #unsound = new Set<string>();

  /** @internal Without `time`, commits take none. */
  constructor(time?: SimulatedTime, random = new SeededRandom(0)) {
    this.#time = time;
    this.folder = new SimulatedFolder(random);
  }

  /** While set, nothing can be read either, as when the disk is not mounted. */
  get isAbsent(): boolean {
    return this.folder.isAbsent;
  }

  set isAbsent(isAbsent: boolean) {
    this.folder.isAbsent = isAbsent;
  }

  get sizeBytes(): number {
    const { reader } = this;
    const snapshots = reader
      .actors()
      .flatMap((actor) => reader.marks(actor).map(({ seq }) => reader.snapshot(actor, seq)!));
    return [...reader.entries({}), ...snapshots].reduce((sum, { body }) => sum + body.length, 0);
  }

  /** @internal Starts it with what another disk had. */
  load(records: Records): void {
    const { bytes } = encodeCommit(1, 0, { ...records.contents(), discards: [] });
    for (const name of LOG_NAMES) this.folder.put(name, bytes);
    this.#records = records;
  }

  /** Has the next start find these rows unreadable, in the journal or in its second copy. */
  damage(where: "journal" | "copy", blight: Blight): void {
    this.#blights.push([LOGS[where], blight]);
  }

  open(hints?: OpenHints): JournalStore {
    if (this.#writer)
      throw new Fault("ERROR_UNAVAILABLE", "the journal is in use by another runtime");
    if (!this.isAbsent) this.#strike();
    const real = openStore(this.folder.mount(), { ...hints, bootId: "", firstGeneration: 1 });
    if (!this.isAbsent) this.#takeUp(real);
    const store: JournalStore = {
      ...readerOf(() => real),
      commitWearBytes: this.commitWearBytes,
      get damage() {
        return real.damage;
      },
      get copyFailure() {
        return real.copyFailure;
      },
      commit: (batch, given) => this.#commit(store, real, batch, given),
      // A writer that dies meanwhile gets no further.
      commitAsync: async (batch, given) => {
        const halfMs = this.syncMs / 2;
        if (halfMs > 0) await this.#pause(store, halfMs);
        try {
          store.commit(batch, given);
        } catch (error) {
          if (this.#writer === store) throw error;
          return new Promise(() => {});
        }
        if (halfMs > 0) await this.#pause(store, halfMs);
      },
      close: () => {
        if (this.#writer === store) this.release();
      },
    };
    return (this.#writer = store);
  }

  /** Takes the journal from its writer, as the writer's death does. */
  release(): void {
    this.#writer = undefined;
    this.folder.killUsers();
  }

  #pause(store: JournalStore, durationMs: number): Promise<void> {
    return new Promise((resolve) => {
      if (!this.#time) return resolve();
      this.waits$.next(this.#time.nowMs + durationMs);
      this.#time.after(durationMs, () => this.#writer === store && resolve());
    });
  }

  #commit(store: JournalStore, real: JournalStore, batch: Batch, hints?: CommitHints): void {
    const requireWriter = () => {
      if (this.#writer !== store) throw new Error("the journal is closed");
    };
    requireWriter();
    if (this.failure || this.isAbsent) {
      const cause = this.failure ?? "no such device (ENODEV)";
      const facts = { wearBytes: /I\/O|EIO/i.test(cause) ? FAILED_TRY_BYTES : 0, isInDoubt: false };
      this.refusals$.next(facts);
      throw new CommitFailure(cause, facts);
    }
    if (this.#records !== real) this.#regainSight(real);
    this.onCommit?.("before", batch);
    this.stages$.next({ stage: "before", batch });
    requireWriter();

    this.#write(store, real, batch, hints);
    this.#noteStored(batch);

    requireWriter();
    this.onCommit?.("after", batch);
    this.stages$.next({ stage: "after", batch });
    requireWriter();
  }

  #write(store: JournalStore, real: JournalStore, batch: Batch, hints?: CommitHints): void {
    this.#unsound.add(EITHER);
    try {
      real.commit(batch, hints);
    } catch (error) {
      const facts = error instanceof CommitFailure ? error.facts : undefined;
      if (facts?.isInDoubt) this.#inDoubt = batch;
      if (facts) this.refusals$.next(facts);
      throw error;
    }
    // A writer that has died may have synced only one log.
    const hasDied = this.#writer !== store;
    this.#unsynced = hasDied && batch.entries.length > 0 ? batch : undefined;
    this.#unsound.clear();
    if (real.copyFailure || hasDied) this.#unsound.add(EITHER);
  }

  /** The store was opened while the disk was absent. A commit of nothing has it look again. */
  #regainSight(real: JournalStore): void {
    this.#strike();
    try {
      real.commit({ entries: [], snapshots: [], discards: [], meta: {} });
    } finally {
      this.#takeUp(real);
    }
  }

  #noteStored(batch: Batch): void {
    this.#inDoubt = undefined;
    this.commits++;
    this.stored$.next(batch);
  }

  #strike(): void {
    for (const [log, blight] of this.#blights.splice(0)) {
      this.folder.spoil(log, (bytes) => placesOf(blight, bytes));
      this.#unsound.add(log);
    }
  }

  #takeUp(real: JournalStore): void {
    const former = this.#records;
    this.#records = real;
    const doubted = this.#inDoubt;
    if (doubted?.entries.length && reaches(real, doubted))
      this.#noteStored((this.#unsynced = doubted));
    const vanished = this.#unsynced && !reaches(real, this.#unsynced) ? this.#unsynced.entries : [];
    if (vanished.length > 0) this.#unsynced = undefined;

    const left = real.actors();
    const gone = former.actors().filter((actor) => !left.includes(actor));
    const isExcused = real.damage && this.#unsound.size > 1;
    const lost = isExcused ? [...(real.damage.lost ?? []), ...gone] : [];
    if (real.damage || vanished.length > 0)
      this.healed$.next([...lost, ...vanished.map(({ actor }) => actor)]);
  }
}

/** Whether a journal has got as far as a batch. The marks that healing adds do not count. */
function reaches(reader: JournalReader, { entries }: Batch): boolean {
  const after = entries[0]!.seq - 1;
  return (
    reader.entries({ after }).some((entry) => !isGap(entry) || isSummarisedGap(entry)) ||
    reader.actors().some((actor) => reader.marks(actor).some(({ seq }) => seq > after))
  );
}

/** The last byte of each such row. */
function placesOf(blight: Blight, log: Buffer): number[] {
  const places: number[] = [];
  for (let at = 0, end; (end = log.indexOf(NEWLINE, at)) >= 0; at = end + 1) {
    const item = decodeLine(log.subarray(at, end))?.item;
    const row = item?.kind === "entry" ? item.entry : item?.kind === "snapshot" && item.snapshot;
    if (row && blight(row)) places.push(end - 1);
  }
  return places;
}
