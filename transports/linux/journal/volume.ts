import { statSync, type Stats } from "node:fs";
import { basename, dirname } from "node:path";
import { KIB } from "../../../machines/values/index.ts";
import { Fault } from "../../../runtime/fault.ts";
import { isBadBlock, type FileFacts, type OpenFile, type Volume } from "../../journal/volume.ts";
import { attempt, type Work } from "../../journal/work.ts";
import { bootId } from "../proc.ts";
import { errnoOf } from "../system-fault.ts";
import * as calls from "./file-calls.ts";
import { JournalLock } from "./lock.ts";

const BLOCK_BYTES = 4 * KIB;
/** So that commits which follow each other closely do not each ask. */
const ROOM_VALID_MS = 10;

const identityOf = ({ dev, ino }: Stats) => `${dev}:${ino}`;

function identityAt(path: string): string | undefined {
  try {
    return identityOf(statSync(path));
  } catch {
    return undefined;
  }
}

/** A journal's files on a real disk. */
export class LinuxVolume implements Volume {
  readonly path: string;
  readonly #folder: string;
  #lock: JournalLock | undefined;
  /** The folders in which it has made one. */
  #unsyncedParents: string[] = [];
  #room: { readonly bytes: number; readonly atMs: number } | undefined;

  constructor(path: string) {
    this.path = path;
    this.#folder = dirname(path);
  }

  *claim(): Work {
    const failure = yield* this.#makeFolder(this.#folder);
    this.release();
    if (failure) throw failure;
    try {
      (this.#lock = new JournalLock(this.path)).take();
    } catch (error) {
      if (error instanceof Fault) this.release();
      throw error;
    }
  }

  announce(position: number): void {
    this.#lock?.announce(position);
  }

  release(): void {
    this.#lock?.release();
    this.#lock = undefined;
  }

  *list(): Work<string[]> {
    const stem = basename(this.path);
    const names = (yield* unlessMissing(calls.readdir(this.#folder))) ?? [];
    return names.filter((name) => name.startsWith(stem)).map((name) => name.slice(stem.length));
  }

  *stat(name: string): Work<FileFacts | undefined> {
    const stats = yield* unlessMissing(calls.stat(yield* this.#pathOf(name)));
    return (
      stats && { identity: identityOf(stats), sizeBytes: stats.size, changedAtMs: stats.mtimeMs }
    );
  }

  *read(name: string): Work<Buffer | undefined> {
    const path = yield* this.#pathOf(name);
    try {
      return yield* unlessMissing(calls.readFile(path));
    } catch (error) {
      if (!isBadBlock(error)) throw error;
      return yield* readAroundBadBlocks(path, error);
    }
  }

  *open(name: string, mode: "existing" | "create"): Work<OpenFile> {
    const descriptor = yield* calls.open(this.path + name, mode === "create" ? "w" : "r+", 0o600);
    const stats = yield* attempt(calls.fstat(descriptor));
    const identity = stats ? identityOf(stats) : "";
    return {
      identity,
      // The kernel has the whole path of an open file in memory, so this does not wait for the disk.
      hasName: () => identityAt(this.path + name) === identity,
      write: (bytes, at) => calls.writeAll(descriptor, bytes, at),
      truncate: (length) => calls.ftruncate(descriptor, length),
      sync: () => calls.fdatasync(descriptor),
      close: () => calls.close(descriptor),
    };
  }

  *rename(from: string, to: string): Work {
    this.#room = undefined;
    yield* calls.rename(this.path + from, this.path + to);
  }

  link(from: string, to: string): Work {
    return calls.link(this.path + from, this.path + to);
  }

  *remove(name: string): Work {
    this.#room = undefined;
    yield* unlessMissing(calls.unlink(this.path + name));
  }

  *syncFolder(): Work {
    for (const folder of [this.#folder, ...this.#unsyncedParents]) yield* syncFolder(folder);
    this.#unsyncedParents = [];
  }

  *room(): Work<number> {
    if (this.#room && performance.now() - this.#room.atMs < ROOM_VALID_MS) return this.#room.bytes;
    const stats = yield* attempt(calls.statfs(this.#folder));
    const blocks = process.getuid?.() === 0 ? stats?.bfree : stats?.bavail;
    // Some file systems state no size.
    const bytes = stats?.blocks ? blocks! * stats.bsize : Infinity;
    this.#room = { bytes, atMs: performance.now() };
    return bytes;
  }

  /** Where `journal.db` is a symbolic link, SQLite has kept its log beside the file itself. */
  *#pathOf(name: string): Work<string> {
    const real = name === "-wal" ? yield* attempt(calls.realpath(this.path)) : undefined;
    return (real ?? this.path) + name;
  }

  /** Gives the failure. Node's own `recursive` reports a full or read-only disk as a missing folder. */
  *#makeFolder(path: string): Work<unknown> {
    if (yield* attempt(calls.stat(path))) return undefined;
    const failure = dirname(path) === path ? undefined : yield* this.#makeFolder(dirname(path));
    if (failure) return failure;
    try {
      yield* calls.mkdir(path);
      this.#unsyncedParents.push(dirname(path));
      return undefined;
    } catch (error) {
      return errnoOf(error) === "EEXIST" ? undefined : error;
    }
  }
}

function* unlessMissing<T>(work: Work<T>): Work<T | undefined> {
  try {
    return yield* work;
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

function* syncFolder(path: string): Work {
  const descriptor = yield* calls.open(path, "r");
  try {
    yield* calls.fsync(descriptor);
  } catch (error) {
    // Some file systems have no such thing.
    if (errnoOf(error) !== "EINVAL") throw error;
  } finally {
    yield* calls.close(descriptor);
  }
}

function* readAroundBadBlocks(path: string, error: unknown): Work<Buffer> {
  const descriptor = yield* calls.open(path, "r");
  try {
    const bytes = Buffer.alloc((yield* calls.fstat(descriptor)).size);
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      const length = Math.min(BLOCK_BYTES, bytes.length - at);
      yield* attempt(calls.read(descriptor, bytes, at, length, at));
    }
    if (bytes.every((byte) => byte === 0)) throw error;
    return bytes;
  } finally {
    yield* calls.close(descriptor);
  }
}

export function bootIdIfKnown(): string {
  try {
    return bootId();
  } catch {
    return "";
  }
}
