// Keeps the second copy. A commit is appended as soon as the database has it, so a kill leaves the
// copy complete. It is synced only now and then, and nobody waits for that.
// In the background there are two lanes: one appends, and the other rewrites and syncs.
import { dirname } from "node:path";
import { SECOND_MS } from "../../../machines/contract/index.ts";
import { KIB } from "../../../machines/values/index.ts";
import { systemFault } from "../system-fault.ts";
import { encodeMark, encodeRows, type Mark } from "./copy-format.ts";
import type { Rows } from "./format.ts";
import { isFull, requireRoom } from "./room.ts";
import * as disk from "./work.ts";
import { attempt, runInBackground, type Work } from "./work.ts";

/** How far a power cut can set it back. */
const SYNC_AFTER_MS = 30 * SECOND_MS;
/** It is written anew once it has grown by its own size, and by this. */
const SLACK_BYTES = 512 * KIB;
/** After a try that has worn the disk in vain, the pause doubles up to this. */
const LONGEST_PAUSE_MS = 3600 * SECOND_MS;

export interface SecondCopyOptions {
  readonly file: string;
  readonly mark: Mark;
  /** The size of the file, if it has all that the database has. */
  readonly currentBytes: number | undefined;
  /** What it takes to restore every actor now. */
  readonly liveRows: () => Rows;
}

/** The file that is to replace the copy. */
interface Draft {
  /** The commits since it was begun. */
  since: string;
  synced?: { readonly descriptor: number; readonly bytes: number };
}

export class SecondCopy {
  readonly #options: SecondCopyOptions;
  #descriptor: number | undefined;
  /** The file lacks something, so that adding to it would mislead. */
  #isStale: boolean;
  #error: unknown;
  #queued: string;
  #bytes: number;
  #liveBytes: number | undefined;
  #draft: Draft | undefined;
  #isRenameUnsynced = false;
  #isMarkUnsynced = true;
  #appending: Promise<void> | undefined;
  #tending: Promise<void> | undefined;
  #alarm: NodeJS.Timeout | undefined;
  #pauseMs = SYNC_AFTER_MS;

  constructor(options: SecondCopyOptions) {
    this.#options = options;
    this.#isStale = options.currentBytes === undefined;
    this.#bytes = options.currentBytes ?? 0;
    this.#queued = encodeMark(options.mark);
  }

  /** Why it is behind, while it is. */
  get failure(): string | undefined {
    return this.#error
      ? systemFault(`write ${this.#options.file}`, this.#error).message
      : undefined;
  }

  get isAtRest(): boolean {
    return !this.#tending && !this.#appending;
  }

  /** Takes the lines of a commit that the database has. `catchUp` or `catchUpSoon` then writes them. */
  add(text: string): void {
    if (!this.#isStale) this.#queued += text;
    if (this.#draft) this.#draft.since += text;
  }

  /** Writes and syncs all that it has been given. Not while it works in the background. */
  *catchUp(): Work {
    yield* this.#append();
    if (this.#isStale || this.#isBloated) yield* this.#writeDraft();
    yield* this.#append();
    yield* this.#sync();
  }

  catchUpSoon(): void {
    void this.#appendSoon();
    const isUrgent = this.#isStale || this.#isBloated || this.#isMarkUnsynced;
    if (isUrgent && !this.#error) this.#tend();
    this.#setAlarm();
  }

  /** Resolves when no work is left in the background, and none will begin. */
  async rest(): Promise<void> {
    while (!this.isAtRest) await (this.#tending ?? this.#appending);
    clearTimeout(this.#alarm);
    this.#alarm = undefined;
  }

  *close(mark: Mark | undefined): Work {
    clearTimeout(this.#alarm);
    // The mark vouches for all before it, so it must not reach the disk first.
    yield* this.catchUp();
    if (mark) this.#queued += encodeMark(mark);
    yield* this.#append();
    yield* this.#sync();
    if (this.#descriptor !== undefined) yield* attempt(disk.close(this.#descriptor));
    this.#descriptor = undefined;
  }

  get #isBloated(): boolean {
    if (this.#bytes <= SLACK_BYTES) return false;
    this.#liveBytes ??= encodeRows(this.#options.liveRows()).length;
    return this.#bytes > 2 * this.#liveBytes + SLACK_BYTES;
  }

  #appendSoon(): Promise<void> {
    return (this.#appending ??= runInBackground(this.#append()).then(() => {
      this.#appending = undefined;
      // What came between the end of that work and now.
      if (this.#hasNews) return this.#appendSoon();
    }));
  }

  get #hasNews(): boolean {
    return this.#draft?.synced !== undefined || (this.#queued !== "" && !this.#isStale);
  }

  #setAlarm(): void {
    this.#alarm ??= setTimeout(() => {
      this.#alarm = undefined;
      this.#tend();
    }, this.#pauseMs).unref();
  }

  /** The slow part, beside which commits go on being appended. */
  #tend(): void {
    const work = async () => {
      if (this.#isStale || this.#isBloated) await runInBackground(this.#writeDraft());
      await this.#appendSoon();
      await runInBackground(this.#sync());
      const wasInVain = this.#error && !isFull(this.#error);
      this.#pauseMs = wasInVain ? Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS) : SYNC_AFTER_MS;
      this.#tending = undefined;
      if (this.#error) this.#setAlarm();
    };
    // A sync that is under way may have begun before the latest append.
    if (this.#tending) this.#setAlarm();
    else this.#tending = work();
  }

  *#append(): Work {
    try {
      while (this.#hasNews) {
        if (this.#draft?.synced) yield* this.#adoptDraft(this.#draft.synced, this.#draft.since);
        const text = this.#queued;
        this.#queued = "";
        this.#descriptor ??= yield* disk.open(this.#options.file, "a", 0o600);
        yield* disk.writeAll(this.#descriptor, text);
        this.#bytes += text.length;
      }
    } catch (error) {
      this.#giveUp(error);
    }
  }

  *#writeDraft(): Work {
    const { file, mark, liveRows } = this.#options;
    const text = encodeRows(liveRows()) + encodeMark(mark);
    const draft: Draft = (this.#draft = { since: "" });
    try {
      const descriptor = yield* writeSynced(draftOf(file), text);
      draft.synced = { descriptor, bytes: text.length };
    } catch (error) {
      this.#draft = undefined;
      this.#giveUp(error);
    }
  }

  *#adoptDraft({ descriptor, bytes }: NonNullable<Draft["synced"]>, since: string): Work {
    const replaced = this.#descriptor;
    [this.#draft, this.#descriptor, this.#queued] = [undefined, descriptor, ""];
    [this.#bytes, this.#liveBytes, this.#isStale] = [bytes + since.length, bytes, false];
    if (replaced !== undefined) yield* attempt(disk.close(replaced));
    yield* disk.writeAll(descriptor, since);
    yield* disk.rename(draftOf(this.#options.file), this.#options.file);
    this.#isRenameUnsynced = true;
    this.#error = undefined;
  }

  *#sync(): Work {
    if (this.#isStale || this.#descriptor === undefined) return;
    try {
      this.#isMarkUnsynced = false;
      yield* disk.fsync(this.#descriptor);
      if (this.#isRenameUnsynced) yield* disk.syncPath(dirname(this.#options.file));
      this.#isRenameUnsynced = false;
    } catch (error) {
      this.#giveUp(error);
    }
  }

  #giveUp(error: unknown): void {
    this.#isStale = true;
    this.#error = error;
  }
}

/** Replaces the copy with a whole journal, so that the database can be made anew. */
export function* saveForRebuilding(file: string, rows: Rows): Work {
  const text = encodeRows(rows) + encodeMark({ is: "rebuilding" });
  yield* disk.close(yield* writeSynced(draftOf(file), text));
  yield* disk.rename(draftOf(file), file);
  yield* disk.syncPath(dirname(file));
}

const draftOf = (file: string) => `${file}-new`;

/** Gives its open descriptor. A file that fails is removed, to give the space back. */
function* writeSynced(file: string, text: string): Work<number> {
  yield* requireRoom(file, text.length);
  const descriptor = yield* disk.open(file, "w", 0o600);
  try {
    yield* disk.writeAll(descriptor, text);
    yield* disk.fsync(descriptor);
    return descriptor;
  } catch (error) {
    yield* attempt(disk.close(descriptor));
    yield* attempt(disk.remove(file));
    throw error;
  }
}
