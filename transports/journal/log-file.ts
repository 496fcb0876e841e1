// One of the journal's two logs, for writing. A failure is kept in `error`, and never thrown.
// After one, nothing is assumed of what was written last: it is written again before any sync counts.
import { KIB } from "../../machines/values/index.ts";
import { NEWLINE } from "./lines.ts";
import { DiskFull, isFull, type OpenFile, type Volume } from "./volume.ts";
import { attempt, type Work } from "./work.ts";

/** A log that has missed more is written anew. */
const MAX_OWED_BYTES = 256 * KIB;
const PAGE_BYTES = 4 * KIB;
/** Writing a log's last byte again makes the next sync write the page that it is on. */
const LAST_BYTE = Buffer.of(NEWLINE);

export class LogFile {
  readonly name: string;
  error: unknown;
  /** It has every settled commit. */
  isWhole = false;
  /** It may have bytes beyond the settled ones, which a later commit in the other log would mix with. */
  hasExcess = false;
  /** Its name leads to another file now, or to none. */
  hasVanished = false;
  /** The flash that its writes have taken, in whole pages. */
  wearBytes = 0;
  readonly #volume: Volume;
  #file: OpenFile | undefined;
  #identity: string | undefined;
  /** The end of the settled bytes, from where it may lack them. Nothing, if it must be written anew. */
  #owed: Buffer | undefined;

  constructor(volume: Volume, name: string) {
    this.#volume = volume;
    this.name = name;
  }

  /** All that is settled is on the disk, and commits can be added. */
  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  get canResume(): boolean {
    return !this.isOpen && this.#owed !== undefined;
  }

  get #draft(): string {
    return `${this.name}-new`;
  }

  /** Takes the file as it was read. The run that wrote its last commit may not have synced that. */
  inherit(identity: string | undefined, lastCommit: Buffer | undefined): void {
    this.#identity = identity;
    this.#owed = lastCommit ?? LAST_BYTE;
    this.hasExcess = true;
  }

  /** Opens it, and makes it end exactly where the settled commits do. */
  *resume(length: number): Work {
    const owed = this.#owed!;
    try {
      yield* attempt(this.#volume.remove(this.#draft));
      const isThere = (yield* this.#volume.stat(this.name))?.identity === this.#identity;
      if (!isThere) throw this.#vanish();
      const file = (this.#file = yield* this.#volume.open(this.name, "existing"));
      yield* file.truncate(length);
      yield* this.#write(file, owed, length - owed.length);
      yield* file.sync();
      this.#settle();
    } catch (error) {
      // The page cache would show the next run what the disk does not have.
      if (this.#file && !this.isWhole)
        yield* attempt(this.#file.truncate(length - owed.length + 1));
      yield* this.#fail(error);
    }
  }

  /** It stays open if it has the commit on the disk. Gives whether the file has taken all its bytes. */
  *append(commit: Buffer, at: number): Work<boolean> {
    const file = this.#file!;
    this.hasExcess = true;
    const refusal = yield* failureOf(this.#write(file, commit, at));
    const failure =
      refusal ?? (yield* failureOf(file.sync())) ?? (file.hasName() ? undefined : this.#vanish());
    if (failure) yield* this.#fail(failure);
    else this.#settle();
    return !refusal;
  }

  /** Its last commit is not to count after all, so it has to `resume`. */
  *retract(): Work {
    this.hasExcess = true;
    yield* this.close();
  }

  /** The other log has settled a commit that this one lacks, or may lack. */
  miss(commit: Buffer): void {
    const owed = this.#owed && Buffer.concat([this.#owed, commit]);
    this.#owed = owed && owed.length <= MAX_OWED_BYTES ? owed : undefined;
    [this.isWhole, this.hasExcess] = [false, false];
  }

  /** Whether a small write succeeds where its last write failed. A large one would wear far more. */
  *probe(): Work<boolean> {
    if (!this.error || isFull(this.error)) return true;
    const failure = yield* failureOf(this.#writeDraft(LAST_BYTE));
    yield* attempt(this.#volume.remove(this.#draft));
    this.error = failure ?? this.error;
    return !failure;
  }

  /** Writes and syncs what is to replace it. Gives the failure, if there is one. */
  *draft(bytes: Buffer): Work<unknown> {
    const failure = yield* failureOf(this.#writeDraft(bytes));
    if (failure) yield* attempt(this.#volume.remove(this.#draft));
    return failure;
  }

  /** Puts the draft in its place. */
  *replace(): Work {
    yield* this.abandon();
    try {
      yield* this.#volume.rename(this.#draft, this.name);
      this.#file = yield* this.#volume.open(this.name, "existing");
      this.#identity = this.#file.identity;
      this.#settle();
    } catch (error) {
      yield* this.#fail(error);
    }
  }

  /** From now on it can only be replaced. */
  *abandon(error = this.error): Work {
    yield* this.close();
    [this.error, this.#owed] = [error, undefined];
    [this.isWhole, this.hasExcess] = [false, false];
  }

  *close(): Work {
    const file = this.#file;
    this.#file = undefined;
    if (file) yield* attempt(file.close());
  }

  *#writeDraft(bytes: Buffer): Work {
    if ((yield* this.#volume.room()) < bytes.length) throw new DiskFull();
    const file = yield* this.#volume.open(this.#draft, "create");
    try {
      yield* this.#write(file, bytes, 0);
      yield* file.sync();
    } finally {
      yield* attempt(file.close());
    }
  }

  *#write(file: OpenFile, bytes: Buffer, at: number): Work {
    yield* file.write(bytes, at);
    this.wearBytes += Math.ceil(bytes.length / PAGE_BYTES) * PAGE_BYTES;
  }

  #vanish(): Error {
    [this.hasVanished, this.#owed] = [true, undefined];
    return new Error(`${this.#volume.path}${this.name} has been removed`);
  }

  #settle(): void {
    [this.error, this.#owed] = [undefined, LAST_BYTE];
    [this.isWhole, this.hasExcess] = [true, false];
  }

  *#fail(error: unknown): Work {
    this.error = error;
    yield* this.close();
  }
}

function* failureOf(work: Work): Work<unknown> {
  try {
    return yield* work;
  } catch (error) {
    return error;
  }
}
