// The journal on a real disk. It opens whatever state the disk is in, and keeps in memory what it
// takes to restore every actor. Nothing is written before the first commit.
import { randomUUID } from "node:crypto";
import { dirname } from "node:path";
import { isSameData } from "../../../machines/values/index.ts";
import { Fault } from "../../../runtime/fault.ts";
import { heal } from "../../../runtime/journal/healing.ts";
import type { Records } from "../../../runtime/journal/records.ts";
import { JournalFound, Unwritten } from "../../../runtime/journal/store-errors.ts";
import type { Batch, EntryQuery, JournalStore } from "../../../runtime/ports/index.ts";
import { bootId } from "../proc.ts";
import { causeOf, errnoOf } from "../system-fault.ts";
import { Connection } from "./connection.ts";
import { copyFileOf, encodeRows } from "./copy-format.ts";
import { reservePlace } from "./damaged-files.ts";
import { decodeDatabase } from "./database-image.ts";
import type { JournalLimits } from "./database.ts";
import { DurableFiles } from "./durable-files.ts";
import { rowsOf, rowsOfFile } from "./format.ts";
import { isBadBlock, readJournalFiles, unlessItFails } from "./journal-files.ts";
import { lockJournal, lockUnwritable, requireLockFile, type Unlock } from "./lock.ts";
import { SqliteReader, type PastReader } from "./reader.ts";
import { recover, type Recovery } from "./recovery.ts";
import { noteRemovals, withoutRemoved } from "./removals.ts";
import { DiskFull, isFull } from "./room.ts";
import * as disk from "./work.ts";
import { runBlocking, runInBackground, type Work } from "./work.ts";

interface Reading {
  readonly recovery: Recovery;
  readonly copyBytes: number;
  /** What kept it from reading all, if anything did. */
  readonly obstacle: unknown;
}

export class SqliteStore implements JournalStore {
  damage: JournalStore["damage"];
  readonly #file: string;
  readonly #limits: JournalLimits;
  readonly #bootId = unlessItFails(bootId) ?? randomUUID();
  #records!: Records;
  #id!: string;
  #lastSeq = 0;
  #files!: DurableFiles;
  /** While there is none, memory keeps whatever history it has. */
  #history: SqliteReader | undefined;
  #unlock: Unlock | undefined;
  #isLocked = false;
  /** What it holds is all that the files do, and nobody else can have changed them. */
  #isCurrent = false;
  #committing: Promise<unknown> | undefined;
  #isClosed = false;

  /** Throws a `Fault` when the journal is in use, or of a newer format. */
  constructor(file: string, limits: JournalLimits) {
    this.#file = file;
    this.#limits = limits;
    try {
      runBlocking(this.#lock());
    } catch (error) {
      if (error instanceof Fault) throw error;
      this.#unlock = lockUnwritable(file);
    }
    try {
      const { recovery, copyBytes, obstacle } = this.#read();
      this.#isCurrent = this.#isLocked && !obstacle;
      this.#adopt(obstacle ? { ...recovery, damage: undefined } : recovery, copyBytes);
    } catch (error) {
      this.#unlock?.();
      throw error;
    }
  }

  get copyFailure(): string | undefined {
    return this.#files.copy.failure;
  }

  meta(key: string) {
    return this.#records.meta(key);
  }

  actors() {
    return this.#records.actors();
  }

  entries(query: EntryQuery) {
    const { actor, after = 0 } = query;
    const isInMemory = actor && after >= (this.#records.marks(actor).at(-1)?.seq ?? 0);
    return isInMemory ? this.#records.entries(query) : this.#past((past) => past.entries(query));
  }

  marks(actor: string) {
    return this.#past((past) => past.marks(actor));
  }

  snapshot(actor: string, seq: number) {
    return this.#records.snapshot(actor, seq) ?? this.#past((past) => past.snapshot(actor, seq));
  }

  commit(batch: Batch): void {
    runBlocking(this.#commit(batch));
    runBlocking(this.#files.copy.catchUp());
  }

  async commitAsync(batch: Batch): Promise<void> {
    try {
      await (this.#committing = runInBackground(this.#commit(batch)));
    } finally {
      this.#committing = undefined;
    }
    this.#files.copy.catchUpSoon();
  }

  close(): void {
    if (this.#isClosed) return;
    // Work in the background cannot be waited for here, nor have its files closed under it.
    if (this.#committing || !this.#files.copy.isAtRest) return void this.closeAsync();
    this.#isClosed = true;
    runBlocking(this.#close());
  }

  async closeAsync(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await Promise.allSettled([this.#committing]);
    await this.#files.copy.rest();
    await runInBackground(this.#close());
  }

  /** A database that cannot be read now costs history, and no more. */
  #past<T>(read: (past: PastReader) => T): T {
    const history = this.#history;
    return (history && unlessItFails(() => read(history))) ?? read(this.#records);
  }

  *#lock(): Work {
    yield* disk.makeFolder(dirname(this.#file));
    requireLockFile(this.#file);
    this.#unlock?.();
    this.#unlock = undefined;
    this.#unlock = lockJournal(this.#file);
    this.#isLocked = true;
  }

  #read(): Reading {
    const files = readJournalFiles(this.#file);
    const circumstances = { file: this.#file, bootId: this.#bootId };
    let recovery = recover(files, circumstances);
    const isBare = recovery.records.actors().length === 0;
    const obstacle = files.errors.find((error) => isBare || !isBadBlock(error));

    const isWorthAsking = this.#isLocked && !obstacle && recovery.database === "sound";
    const complaint = isWorthAsking && this.#askSqlite(files.log.length > 0);
    if (complaint) recovery = recover(files, { ...circumstances, complaint });
    return { recovery, copyBytes: files.copy.length, obstacle };
  }

  /** Where SQLite cannot even read, as on a full disk, a commit will find what is wrong. */
  #askSqlite(hasLog: boolean): string | undefined {
    let reader: SqliteReader | undefined;
    try {
      reader = new SqliteReader(new Connection(this.#file, hasLog ? "ro" : "ro&immutable=1"));
      return reader.complaint();
    } catch (error) {
      return isCorrupt(error) ? causeOf(error) : undefined;
    } finally {
      reader?.close();
    }
  }

  #adopt({ records, id, database, isCopyCurrent, damage }: Recovery, copyBytes: number): void {
    const file = this.#file;
    const keptAt = database === "damaged" && this.#isCurrent ? reservePlace(file) : undefined;
    this.damage = damage && { ...damage, keptAt: keptAt ?? file };
    this.#records = records;
    this.#id = id ?? randomUUID();
    this.#lastSeq = Math.max(0, ...records.actors().map((actor) => records.headOf(actor)));
    this.#files = new DurableFiles({
      file,
      limits: this.#limits,
      bootId: this.#bootId,
      database,
      copyBytes: isCopyCurrent ? copyBytes : undefined,
      keptAt,
      allRows: () => rowsOfFile(this.#records.contents(), this.#id),
    });
  }

  *#commit(given: Batch): Work {
    if (this.#isClosed) throw new Error("the journal is closed");
    if (!this.#isCurrent) yield* this.#becomeCurrent();
    const batch = noteRemovals(given, this.#records);
    const rows = rowsOf({ ...batch, entries: this.#records.link(batch.entries) });
    let lines: string | undefined;
    const linesForCopy = () => (lines ??= encodeRows(rows, batch.discards));
    // While SQLite's thread is at work, this one has the time.
    queueMicrotask(linesForCopy);
    try {
      yield* this.#files.commit(rows, batch.discards, this.#lastSeq);
    } catch (error) {
      throw yield* this.#dealWith(error);
    }
    this.#records.apply(batch);
    this.#lastSeq = Math.max(this.#lastSeq, batch.entries.at(-1)?.seq ?? 0);
    this.#files.copy.add(linesForCopy());

    const hadHistory = this.#history !== undefined;
    this.#history ??= unlessItFails(() => this.#files.openReader());
    if (this.#history)
      this.#records.forgetHistory(hadHistory ? batch.snapshots.map((s) => s.actor) : undefined);
  }

  /** For a journal that could not be locked or read at first, and may have changed since. */
  *#becomeCurrent(): Work {
    const known = this.#lastEntry;
    try {
      if (!this.#isLocked) yield* this.#lock();
      yield* this.#readAhead();
      const { recovery, copyBytes, obstacle } = this.#read();
      if (obstacle) throw obstacle;
      this.#isCurrent = true;
      this.#adopt(recovery, copyBytes);
    } catch (error) {
      throw new Unwritten(causeOf(error), { cause: error });
    }
    if (!isSameData(this.#lastEntry, known)) throw new JournalFound();
  }

  /** A failing disk can take long to say so, and `#read` blocks. It alone can skip a bad block. */
  *#readAhead(): Work {
    for (const file of [this.#file, `${this.#file}-wal`, copyFileOf(this.#file)]) {
      try {
        yield* disk.readIfThere(file);
      } catch (error) {
        if (!isBadBlock(error) || this.#lastSeq === 0) throw error;
      }
    }
  }

  get #lastEntry() {
    return this.#records.entries({ newestFirst: true, limit: 1 });
  }

  /** Gives the error that the commit is to fail with. */
  *#dealWith(error: unknown): Work<Error> {
    if (isFull(error)) return new Unwritten(new DiskFull().message, { cause: error });
    if (isCorrupt(error) || /^SQLITE_(IOERR|READONLY|CANTOPEN)/.test(errnoOf(error) ?? "")) {
      this.#closeHistory();
      yield* this.#files.disconnect();
    }
    if (isCorrupt(error)) yield* this.#giveUpDatabase(causeOf(error));
    const wasTurnedAway = /^(SQLITE_(READONLY|CANTOPEN|BUSY)|EROFS|EACCES|EPERM|ENOENT)/;
    return new (wasTurnedAway.test(errnoOf(error) ?? "") ? Unwritten : Error)(causeOf(error), {
      cause: error,
    });
  }

  /** It has gone bad while in use. Memory has every actor's state, so only history is at stake. */
  *#giveUpDatabase(cause: string): Work {
    const { copy } = this.#files;
    yield* disk.wait({ blocking: () => {}, background: () => copy.rest() });
    yield* copy.close(undefined);
    const { database, log } = readJournalFiles(this.#file);
    const { entries, snapshots } = decodeDatabase(database, log).contents;
    const committed = {
      entries: entries.filter(({ entry }) => entry.seq <= this.#lastSeq),
      snapshots: snapshots.filter(({ seq }) => seq <= this.#lastSeq),
      meta: {},
    };
    const live = this.#records.contents();
    const { records } = heal({ copies: [withoutRemoved(committed, live), live] });
    const damage = { cause, lost: this.damage?.lost ?? [] };
    this.#adopt({ records, id: this.#id, database: "damaged", isCopyCurrent: false, damage }, 0);
  }

  #closeHistory(): void {
    unlessItFails(() => this.#history?.close());
    this.#history = undefined;
  }

  *#close(): Work {
    this.#closeHistory();
    yield* this.#files.close();
    this.#unlock?.();
  }
}

/** `SQLITE_ERROR` is here because our statements are fixed: it means that a table is not as made. */
const isCorrupt = (error: unknown) => /^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(errnoOf(error) ?? "");
