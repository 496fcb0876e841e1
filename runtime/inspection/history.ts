import { messageOf } from "../fault.ts";
import { fromEntry, isInit, isSummarisedGap } from "../journal/entries.ts";
import { Past } from "../journal/past.ts";
import { readHistory, replay } from "../journal/replay.ts";
import type { StoredForm } from "../journal/stored-state.ts";
import { callsignOf, isChronicle, isLifecycle, lifecycleOf } from "../kernel/addresses.ts";
import type { EntryQuery, EntryRecord, JournalReader } from "../ports/index.ts";
import type { ActorDefinitions } from "../service/actors.ts";
import type { AnyService } from "../service/define-service.ts";
import { LIFECYCLE_FORM } from "../supervisor/child.ts";
import { differencesBetween, type Difference } from "./differences.ts";
import { rowOf, type Passage, type TimelineRow } from "./rows.ts";
import { viewOf, type ActorView } from "./views.ts";

const ENTRIES_PER_SLICE = 200;

/** For an actor whose state is not known. Only an entry that has the whole of it can follow. */
function refuse(): never {
  throw new Error("the entries before it make no sense");
}

export interface Moment {
  /** The last entry that it includes, with that entry's clocks. */
  readonly seq: number;
  readonly now: number;
  readonly wall: number;
  readonly actors: readonly ActorView[];
  /** The actors that cannot be shown, and why. */
  readonly missing: Readonly<Record<string, string>>;
  /** Empty where the journal does not tell. */
  readonly subsystems: Readonly<Record<string, boolean>>;
  /** What the entry changed in its actor's context. */
  readonly differences: readonly Difference[];
}

interface Chronicle {
  readonly services?: readonly string[];
  readonly subsystems?: Moment["subsystems"];
}

/** The past, as a journal tells it. It reads, and runs no effect. */
export class History {
  readonly #reader: JournalReader;
  readonly #services: readonly AnyService[];
  readonly #pause: () => Promise<void>;
  readonly #forms = new Map<string, StoredForm>();
  /** For each actor, the last snapshot read and the last point reached: both are costly. */
  readonly #known = new Map<string, { readonly seq: number; readonly past: Past }[]>();

  /** A long replay awaits `pause` between slices, so that a live device keeps serving. */
  constructor(reader: JournalReader, services: readonly AnyService[], pause = async () => {}) {
    this.#reader = reader;
    this.#services = services;
    this.#pause = pause;
  }

  /** Every actor as it was after entry `seq`, or at the end. Nothing if no entry is that old. */
  async at(seq?: number): Promise<Moment | undefined> {
    const last = this.#lastEntry({ through: seq });
    if (!last) return undefined;
    const actors: ActorView[] = [];
    const missing: Record<string, string> = {};
    let chronicle: Chronicle = {};
    for (const address of this.#reader.actors()) {
      try {
        if (isChronicle(address))
          chronicle = (await this.#pastAt(address, last.seq)).outline.context;
        const actor = !isChronicle(address) && (await this.#actorAt(address, last.seq));
        if (actor) actors.push(actor);
      } catch (error) {
        if (!isChronicle(address)) missing[address] = messageOf(error);
      }
    }
    const { seq: at, now, wall } = last;
    const { subsystems = {} } = chronicle;
    const differences = await this.#differencesAt(last).catch(() => []);
    return {
      seq: at,
      now,
      wall,
      actors: this.#inOrder(actors, chronicle),
      missing,
      subsystems,
      differences,
    };
  }

  /** The entries that a query selects, oldest first, each with what it led to. */
  async timeline(query: EntryQuery): Promise<TimelineRow[]> {
    const rows: TimelineRow[] = [];
    /** Each actor's last row. It has no past if it made no sense. */
    const latest = new Map<string, { seq: number; past: Past | undefined }>();
    for (const entry of this.#reader.entries(query).sort((a, b) => a.seq - b.seq)) {
      const { actor, seq } = entry;
      const previous = latest.get(actor);
      let past: Past | undefined;
      let passage: Passage | undefined;
      try {
        const before =
          !previous || (!previous.past && this.#hasSnapshot(actor, previous.seq))
            ? await this.#pastAt(actor, seq - 1)
            : (previous.past ?? Past.at(refuse, undefined));
        const taken = await this.#take(entry, before);
        const after = taken.past.outline;
        passage = { before: isInit(entry) ? after : before.outline, after, deeds: taken.deeds() };
        ({ past } = taken);
      } catch {
        // The row says so by having no outcome, and `at` gives the cause.
      }
      latest.set(actor, { seq, past });
      rows.push(rowOf(actor, fromEntry(entry), passage));
      if (rows.length % ENTRIES_PER_SLICE === 0) await this.#pause();
    }
    return rows;
  }

  async #differencesAt(entry: EntryRecord): Promise<Difference[]> {
    if (isInit(entry)) return [];
    const before = await this.#pastAt(entry.actor, entry.seq - 1);
    return differencesBetween(before.state, (await this.#take(entry, before)).past.state);
  }

  /** As a running device has them. Without a chronicle, services go by their first entries. */
  #inOrder(actors: readonly ActorView[], { services = [] }: Chronicle): ActorView[] {
    const firstSeqOf = (actor: string) => this.#reader.entries({ actor, limit: 1 })[0]?.seq ?? 0;
    const rankOf = (address: string) => {
      const listed = services.indexOf(callsignOf(address));
      return listed >= 0 ? listed : services.length + firstSeqOf(lifecycleOf(address));
    };
    return actors
      .map((view) => ({ view, rank: rankOf(view.address), born: firstSeqOf(view.address) }))
      .sort((a, b) => a.rank - b.rank || a.born - b.born)
      .map(({ view }) => view);
  }

  async #take(entry: EntryRecord, before: Past) {
    const taken = before.after(entry);
    if (!isSummarisedGap(entry)) return taken;
    return { ...taken, past: await this.#pastAt(entry.actor, entry.seq) };
  }

  async #actorAt(address: string, seq: number): Promise<ActorView | undefined> {
    const entry = this.#lastEntry({ actor: address, through: seq });
    if (entry && !isSummarisedGap(entry)) {
      const { past, deeds } = (await this.#pastAt(address, entry.seq - 1)).after(entry);
      const took = new Map(Object.entries(deeds().took ?? {}));
      return viewOf(address, past.state, ({ key }) => took.get(key) ?? []);
    }
    if (this.#reader.marks(address).some((mark) => mark.seq <= seq))
      return viewOf(address, (await this.#pastAt(address, seq)).state);
    const [first] = this.#reader.entries({ actor: address, limit: 1 });
    if (first && isInit(first)) return undefined;
    throw new Error("its history does not go back this far");
  }

  async #pastAt(address: string, seq: number): Promise<Past> {
    const baseSeq = this.#reader.marks(address).findLast((mark) => mark.seq <= seq)?.seq ?? 0;
    const usable =
      this.#known.get(address)?.filter((each) => each.seq >= baseSeq && each.seq <= seq) ?? [];
    const base = usable[0] ?? {
      seq: baseSeq,
      past: Past.at(() => this.#formOf(address), this.#reader.snapshot(address, baseSeq)),
    };

    let { past, seq: after } = usable.at(-1) ?? base;
    for (;;) {
      const slice = this.#reader.entries({
        actor: address,
        after,
        through: seq,
        limit: ENTRIES_PER_SLICE,
      });
      for (const entry of slice) [past, after] = [past.after(entry).past, entry.seq];
      if (slice.length < ENTRIES_PER_SLICE) break;
      await this.#pause();
      if (after < (this.#reader.marks(address)[0]?.seq ?? 0) && baseSeq > 0) {
        throw new Error("that part of its history has just been compacted");
      }
    }
    this.#known.set(address, [base, { seq: after, past }]);
    return past;
  }

  #formOf(address: string): StoredForm {
    if (isLifecycle(address)) return LIFECYCLE_FORM;
    const [, name = ""] = address.split("/");
    let form = this.#forms.get(address);
    if (!form) {
      const lifecycle = replay(LIFECYCLE_FORM, readHistory(this.#reader, lifecycleOf(address)));
      const { classname } = lifecycle.snapshot.context;
      const actors: ActorDefinitions | undefined = this.#services.find(
        (each) => each.classname === classname,
      )?.actors;
      form = actors?.[name];
      if (!form) throw new Error(`this build has no machine "${name}" of a class "${classname}"`);
      this.#forms.set(address, form);
    }
    return form;
  }

  #hasSnapshot(address: string, seq: number): boolean {
    return this.#reader.marks(address).some((mark) => mark.seq === seq);
  }

  #lastEntry(query: EntryQuery): EntryRecord | undefined {
    return this.#reader.entries({ ...query, newestFirst: true, limit: 1 })[0];
  }
}
