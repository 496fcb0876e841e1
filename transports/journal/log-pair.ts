// The two equal logs. A commit goes to both, and counts once one has it on the disk and the other has
// it too or has failed. A rewrite holds only settled records, so either generation is a true journal.
import { causeOf, systemFault } from "../linux/system-fault.ts";
import { encodeCommit, type Change, type Commit } from "./lines.ts";
import { LogFile } from "./log-file.ts";
import { positionOf, type End, type Merged } from "./merging.ts";
import { isFull, type Volume } from "./volume.ts";
import { all, attempt, type Work } from "./work.ts";

export const LOG_NAMES = [".3a", ".3b"] as const;

/** The logs as a start has found them. */
export type FoundLogs = Pick<Merged, "end" | "reach" | "lastCommit" | "conditions"> & {
  readonly identities: readonly (string | undefined)[];
};

/** A commit has failed and could not be taken back, so a start after a crash may find it. */
export class Uncancelled extends Error {}

export class LogPair {
  readonly #volume: Volume;
  readonly #logs: readonly LogFile[];
  #end: End;
  /** No generation up to this may be used again, since some file may have lines of it. */
  #usedGeneration: number;
  /** Nothing may be added: the files lack something, or one may outrank the other after a power cut. */
  #needsRewrite: boolean;
  /** The run before may have been killed between a rename and the sync of the folder. */
  #isFolderSynced = false;

  constructor(volume: Volume, found: FoundLogs, firstGeneration: number) {
    const { end, reach, lastCommit, conditions, identities } = found;
    this.#volume = volume;
    this.#end = end;
    this.#usedGeneration = reach > positionOf(end) ? reach : end.generation || firstGeneration - 1;
    this.#logs = LOG_NAMES.map((name, at) => {
      const log = new LogFile(volume, name);
      log.isWhole = conditions[at] === "whole";
      if (log.isWhole || conditions[at] === "torn") log.inherit(identities[at], lastCommit);
      return log;
    });
    this.#needsRewrite = !this.#logs.every((log) => log.canResume);
  }

  get end(): End {
    return this.#end;
  }

  /** What the logs that are whole take of the disk. */
  get wholeBytes(): number {
    return this.#end.length * this.#logs.filter((log) => log.isWhole).length;
  }

  get needsRewrite(): boolean {
    return this.#needsRewrite;
  }

  get hasVanished(): boolean {
    return this.#logs.some((log) => log.hasVanished);
  }

  get wearBytes(): number {
    return this.#logs.reduce((bytes, log) => bytes + log.wearBytes, 0);
  }

  /** Why one log is behind, while the other is written. */
  get copyFailure(): string | undefined {
    const behind = this.#logs.find((log) => log.error);
    if (!behind || !this.#logs.some(isOpen)) return undefined;
    return systemFault(`write ${this.#volume.path}${behind.name}`, behind.error).message;
  }

  /** The journal has changed in a way that no commit records. */
  outdate(): void {
    this.#needsRewrite = true;
  }

  /** Gets ready for a commit, or finds that it `needsRewrite`. A log that is behind waits for `mends`. */
  *resume({ mends }: { mends: boolean }): Work {
    if (this.#needsRewrite) return;
    const isDue = (log: LogFile) => mends || log.hasExcess || !this.#logs.some(isOpen);
    yield* this.#resumeAll(this.#logs.filter(isDue));
    if (!this.#isFolderSynced) yield* attempt(this.#syncFolder());
    const isReady = this.#logs.some(isOpen) && !this.#logs.some((log) => log.hasExcess);
    this.#needsRewrite = !isReady || !this.#isFolderSynced;
  }

  encode(change: Change): Commit {
    return encodeCommit(this.#end.generation, this.#end.lines, change);
  }

  /** If it throws, the commit has been taken back, unless the error is `Uncancelled`. */
  *append({ bytes, lines }: Commit, isGivenUp: (() => boolean) | undefined): Work {
    const end = this.#end;
    const tried = this.#logs.filter(isOpen);
    const written = yield* all(tried.map((log) => log.append(bytes, end.length)));
    if (isGivenUp?.()) for (const log of tried) yield* log.retract();
    if (!this.#logs.some(isOpen)) {
      const error = tried[0]!.error ?? new Error("the commit was given up");
      yield* this.#resumeAll(tried);
      const mayStand = tried.some((log, at) => written[at] && !log.isOpen);
      throw mayStand ? new Uncancelled(causeOf(error), { cause: error }) : error;
    }
    for (const log of this.#logs) if (!log.isOpen) log.miss(bytes);
    this.#end = { ...end, lines: end.lines + lines, length: end.length + bytes.length };
  }

  /**
   * Replaces each log that can be written with the next generation, and throws if none can. With
   * `onlyBoth`, a log that is well is left alone unless the other can be written.
   */
  *rewrite(settled: () => Work<Change>, { onlyBoth = false } = {}): Work {
    const worstFirst = this.#logs.toSorted((a, b) => rankOf(a) - rankOf(b));
    const able: LogFile[] = [];
    for (const log of worstFirst) if (yield* log.probe()) able.push(log);
    if (able.length < (onlyBoth ? 2 : 1)) throw worstFirst.find((log) => log.error)!.error;

    const generation = Math.max(positionOf(this.#end), this.#usedGeneration + 1);
    const { bytes, lines } = encodeCommit(generation, 0, yield* settled());
    const failures = new Map<LogFile, unknown>(this.#logs.map((log) => [log, log.error]));
    for (const log of able) {
      const failure = yield* this.#draft(log, bytes);
      if (!failure) {
        [this.#usedGeneration, this.#needsRewrite] = [generation, true];
        yield* log.replace();
      }
      if (failure || log.error) failures.set(log, failure ?? log.error);
      else failures.delete(log);
      if (failure && onlyBoth && !this.#needsRewrite) break;
    }
    if (failures.size === this.#logs.length) throw [...failures.values()].find(Boolean);

    for (const [log, failure] of failures) yield* log.abandon(failure);
    yield* this.#syncFolder();
    [this.#end, this.#needsRewrite] = [{ generation, lines, length: bytes.length }, false];
  }

  *close(): Work {
    for (const log of this.#logs) yield* log.close();
  }

  /** On a full disk a log makes way for its own draft, if the other has all. */
  *#draft(log: LogFile, bytes: Buffer): Work<unknown> {
    const failure = yield* log.draft(bytes);
    if (!isFull(failure)) return failure;
    const other = this.#logs.find((each) => each !== log)!;
    yield* this.#resumeAll([other]);
    // A file system that never writes in place refuses even that when it is full.
    if (!other.isOpen && !(other.isWhole && isFull(other.error))) return failure;
    yield* this.#syncFolder();
    yield* log.abandon(failure);
    yield* attempt(this.#volume.remove(log.name));
    return yield* log.draft(bytes);
  }

  *#resumeAll(logs: readonly LogFile[]): Work {
    const closed = logs.filter((log) => log.canResume);
    if (closed.length > 0) yield* all(closed.map((log) => log.resume(this.#end.length)));
  }

  *#syncFolder(): Work {
    try {
      yield* this.#volume.syncFolder();
      this.#isFolderSynced = true;
    } catch (error) {
      for (const log of this.#logs) log.error = error;
      throw error;
    }
  }
}

const isOpen = (log: LogFile) => log.isOpen;
const rankOf = (log: LogFile) => Number(log.isWhole) + Number(log.isOpen);
