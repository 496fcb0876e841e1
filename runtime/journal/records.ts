import type {
  Batch,
  EntryQuery,
  EntryRecord,
  JournalReader,
  SnapshotMark,
  SnapshotRecord,
} from "../ports/index.ts";
import { isInit } from "./entries.ts";

/** An entry as it is stored, with a link by which a missing one is noticed. */
export interface LinkedEntry {
  readonly entry: EntryRecord;
  /** The sequence number of the actor's entry before it, or 0. */
  readonly previous: number;
}

/** What one copy of a journal holds. */
export interface Contents {
  readonly entries: readonly LinkedEntry[];
  readonly snapshots: readonly SnapshotRecord[];
  readonly meta: Readonly<Record<string, string>>;
}

interface Shelf {
  entries: EntryRecord[];
  snapshots: SnapshotRecord[];
}

const lastSeqIn = (records: readonly { readonly seq: number }[]) => records.at(-1)?.seq ?? 0;
const bySeq = (a: { seq: number }, b: { seq: number }) => a.seq - b.seq;

const lengthOf = (records: readonly { readonly body: string }[]) =>
  records.reduce((length, { body }) => length + body.length, 0);

/** How many of some records, which are in order, have a sequence number up to `seq`. */
function countThrough(records: readonly { readonly seq: number }[], seq: number): number {
  let [low, high] = [0, records.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (records[middle]!.seq <= seq) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Reads whichever journal is the current one. */
export const readerOf = (current: () => JournalReader): JournalReader => ({
  meta: (key) => current().meta(key),
  actors: () => current().actors(),
  entries: (query) => current().entries(query),
  marks: (actor) => current().marks(actor),
  snapshot: (actor, seq) => current().snapshot(actor, seq),
  close() {},
});

/** A journal's records in memory. */
export class Records implements JournalReader {
  readonly #shelves = new Map<string, Shelf>();
  readonly #meta = new Map<string, string>();
  #sizeBytes = 0;

  static of(parts: Partial<Batch>): Records {
    const records = new Records();
    records.apply(parts);
    return records;
  }

  /** The length of all bodies. */
  get sizeBytes(): number {
    return this.#sizeBytes;
  }

  /** An empty value removes its key from `meta`. */
  apply({ entries = [], snapshots = [], discards = [], meta = {} }: Partial<Batch>): void {
    for (const entry of entries) this.#shelfOf(entry.actor).entries.push(entry);
    for (const snapshot of snapshots) this.#shelfOf(snapshot.actor).snapshots.push(snapshot);
    this.#sizeBytes += lengthOf(entries) + lengthOf(snapshots);
    for (const [key, value] of Object.entries(meta)) {
      if (value === "") this.#meta.delete(key);
      else this.#meta.set(key, value);
    }
    for (const { actor, seq } of discards) this.#discard(actor, seq);
  }

  /** The links of entries that are about to be applied. */
  link(entries: readonly EntryRecord[]): LinkedEntry[] {
    const heads = new Map<string, number>();
    return entries.map((entry) => {
      const previous = isInit(entry) ? 0 : (heads.get(entry.actor) ?? this.headOf(entry.actor));
      heads.set(entry.actor, entry.seq);
      return { entry, previous };
    });
  }

  /** The sequence number of an actor's last record, or 0. */
  headOf(actor: string): number {
    const shelf = this.#shelves.get(actor);
    return shelf ? Math.max(lastSeqIn(shelf.entries), lastSeqIn(shelf.snapshots)) : 0;
  }

  contents(): Contents {
    const shelves = [...this.#shelves.values()];
    const linked = shelves.flatMap(({ entries, snapshots }) =>
      entries.map((entry, at) => ({
        entry,
        previous: entries[at - 1]?.seq ?? lastSeqIn(snapshots.filter(({ seq }) => seq < entry.seq)),
      })),
    );
    return {
      entries: linked.sort((a, b) => bySeq(a.entry, b.entry)),
      snapshots: shelves.flatMap(({ snapshots }) => snapshots).sort(bySeq),
      meta: Object.fromEntries(this.#meta),
    };
  }

  meta(key: string): string | undefined {
    return this.#meta.get(key);
  }

  actors(): string[] {
    return [...this.#shelves.keys()].sort();
  }

  entries({ actor, after = 0, through = Infinity, limit, newestFirst }: EntryQuery): EntryRecord[] {
    const shelves = actor ? [this.#shelves.get(actor)] : [...this.#shelves.values()];
    const most = limit === undefined || limit < 0 ? Infinity : limit;
    const found = shelves
      .flatMap((shelf) => {
        const entries = shelf?.entries ?? [];
        const [from, to] = [countThrough(entries, after), countThrough(entries, through)];
        return newestFirst
          ? entries.slice(Math.max(from, to - most), to)
          : entries.slice(from, Math.min(to, from + most));
      })
      .sort(bySeq);
    return (newestFirst ? found.reverse() : found).slice(0, most);
  }

  marks(actor: string): SnapshotMark[] {
    const snapshots = this.#shelves.get(actor)?.snapshots ?? [];
    return snapshots.map(({ seq, weightBytes }) => ({ seq, weightBytes }));
  }

  snapshot(actor: string, seq: number): SnapshotRecord | undefined {
    return this.#shelves.get(actor)?.snapshots.find((each) => each.seq === seq);
  }

  close(): void {}

  #shelfOf(actor: string): Shelf {
    let shelf = this.#shelves.get(actor);
    if (!shelf) this.#shelves.set(actor, (shelf = { entries: [], snapshots: [] }));
    return shelf;
  }

  #discard(actor: string, through: number): void {
    const shelf = this.#shelfOf(actor);
    this.#sizeBytes -=
      lengthOf(shelf.entries.splice(0, countThrough(shelf.entries, through))) +
      lengthOf(shelf.snapshots.splice(0, countThrough(shelf.snapshots, through - 1)));
    if (shelf.entries.length + shelf.snapshots.length === 0) this.#shelves.delete(actor);
  }
}
