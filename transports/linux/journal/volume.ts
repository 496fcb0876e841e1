import { readlinkSync, realpathSync, statSync, type Stats } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { KIB } from "../../../machines/values/index.ts";
import { Fault } from "../../../runtime/fault.ts";
import { isBadBlock, type FileFacts, type OpenFile, type Volume } from "../../journal/volume.ts";
import { attempt, type Work } from "../../journal/work.ts";
import { bootId } from "../proc.ts";
import { errnoOf, unlessItFails } from "../system-fault.ts";
import * as calls from "./file-calls.ts";
import { JournalLock } from "./lock.ts";

const BLOCK_BYTES = 4 * KIB;
/** So that commits which follow each other closely do not each ask. */
const ROOM_VALID_MS = 10;

const identityOf = ({ dev, ino }: Stats) => `${dev}:${ino}`;

const identityAt = (path: string) => unlessItFails(() => identityOf(statSync(path)));

/** Also of a link that leads to no file yet. */
function targetOf(path: string, hopsLeft = 8): string {
  const target = unlessItFails(() => resolve(realpathSync(dirname(path)), readlinkSync(path)));
  return target !== undefined && hopsLeft > 0 ? targetOf(target, hopsLeft - 1) : path;
}

/** A journal's files on a real disk. */
export class LinuxVolume implements Volume {
  path: string;
  /** As it was given. If that is a symbolic link, the journal is where it leads. */
  readonly #given: string;
  #lock: JournalLock | undefined;
  /** The folders in which it has made one. */
  #unsyncedParents: string[] = [];
  #room: { readonly bytes: number; readonly atMs: number } | undefined;

  constructor(path: string) {
    this.#given = path;
    this.path = targetOf(path);
  }

  get #folder(): string {
    return dirname(this.path);
  }

  *claim(): Work {
    this.path = targetOf(this.#given);
    const failure = yield* this.#makeFolder(this.#folder);
    this.release();
    if (failure) throw failure;
    try {
      (this.#lock = new JournalLock(this.#given)).take();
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
    const stats = yield* unlessMissing(calls.stat(this.pathOf(name)));
    return (
      stats && { identity: identityOf(stats), sizeBytes: stats.size, changedAtMs: stats.mtimeMs }
    );
  }

  *read(name: string): Work<Buffer | undefined> {
    const path = this.pathOf(name);
    try {
      return yield* unlessMissing(calls.readFile(path));
    } catch (error) {
      if (!isBadBlock(error)) throw error;
      return yield* readAroundBadBlocks(path, error);
    }
  }

  *open(name: string, mode: "existing" | "create"): Work<OpenFile> {
    const descriptor = yield* calls.open(this.path + name, mode === "create" ? "w" : "r+", 0o600);
    if (mode === "create" && process.getuid?.() === 0) yield* attempt(this.#giveAway(descriptor));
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

  /** Format 2 kept its second copy beside the link. */
  pathOf(name: string): string {
    return (name === ".copy" ? this.#given : this.path) + name;
  }

  /** So that a command run as root leaves the device's own user able to read its journal. */
  *#giveAway(descriptor: number): Work {
    const { uid, gid } = yield* calls.stat(`${this.#given}.lock`);
    if (uid !== 0) yield* calls.fchown(descriptor, uid, gid);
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

export const bootIdIfKnown = () => unlessItFails(bootId) ?? "";
