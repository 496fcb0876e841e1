// A folder on a simulated disk, which promises no more than Linux does. Writes stay in a page cache
// until they are synced, and a power cut keeps any of their sectors. A sync that fails leaves sectors
// unwritten and calls them clean. Changes of names reach the disk in order, when the folder is synced.
import { Subject } from "rxjs";
import { Fault } from "../../runtime/fault.ts";
import type { OpenFile, Volume } from "../journal/volume.ts";
import { wait, type Work } from "../journal/work.ts";
import type { SeededRandom } from "./random.ts";

const SECTOR_BYTES = 512;

const errno = (code: string) => Object.assign(new Error(code), { code });

/** Bytes that can grow. Those beyond `length` are zeros. */
class Bytes {
  buffer = Buffer.alloc(0);
  length = 0;

  get content(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  resize(length: number): void {
    if (length > this.buffer.length) this.buffer = Buffer.concat([this.content], 2 * length);
    this.buffer.fill(0, Math.min(length, this.length), this.length);
    this.length = length;
  }
}

class Inode {
  readonly identity: string;
  readonly cache = new Bytes();
  readonly #disk = new Bytes();
  readonly #dirty = new Set<number>();
  changes = 0;

  constructor(identity: string) {
    this.identity = identity;
  }

  write(bytes: Buffer, at: number): void {
    this.resize(Math.max(this.cache.length, at + bytes.length));
    bytes.copy(this.cache.buffer, at);
    this.#soil(at, at + bytes.length);
  }

  resize(length: number): void {
    this.#soil(Math.min(length, this.cache.length), Math.max(length, this.cache.length));
    this.cache.resize(length);
  }

  /** Writes out the sectors that `isKept` chooses. All count as clean afterwards. */
  flush(isKept: () => boolean, length = this.cache.length): void {
    this.#disk.resize(length);
    for (const sector of this.#dirty) {
      const [from, to] = [sector * SECTOR_BYTES, Math.min((sector + 1) * SECTOR_BYTES, length)];
      if (from >= to || !isKept()) continue;
      this.#disk.buffer.fill(0, from, to);
      if (from < this.cache.length) this.cache.content.copy(this.#disk.buffer, from, from, to);
    }
    this.#dirty.clear();
  }

  cutPower(random: SeededRandom): void {
    const [was, is] = [this.#disk.length, this.cache.length];
    if (this.#dirty.size > 0 || was !== is) {
      const length = [was, is, is, Math.round(was + (is - was) * random.fraction())];
      const keptShare = [0, 0.5, 1][random.uint32() % 3]!;
      this.flush(() => random.fraction() < keptShare, length[random.uint32() % length.length]);
    }
    this.cache.resize(this.#disk.length);
    this.#disk.content.copy(this.cache.buffer);
  }

  /** On the medium itself. */
  flipBitsAt(places: readonly number[]): void {
    for (const { content } of [this.cache, this.#disk])
      for (const at of places) if (at < content.length) content[at]! ^= 1;
  }

  #soil(from: number, to: number): void {
    this.changes++;
    for (let at = from; at < to; at += SECTOR_BYTES - (at % SECTOR_BYTES))
      this.#dirty.add(Math.floor(at / SECTOR_BYTES));
  }
}

export type Step = "write" | "truncate" | "sync" | "create" | "rename" | "remove" | "syncFolder";

export class SimulatedFolder {
  capacityBytes = Infinity;
  /** While set, nothing can be read or written. */
  isAbsent = false;
  /** Gives the code that a step fails with, if it is to fail. */
  trouble: ((step: Step, name: string) => string | undefined) | undefined;
  /** Before each step that changes something: the place to kill its process. */
  readonly steps$ = new Subject<Step>();
  readonly #random: SeededRandom;
  #names = new Map<string, Inode>();
  /** The names on the disk, and then as they were after each change since. */
  #unsynced = [this.#names];
  #inodes = 0;
  #holder: Volume | undefined;
  /** Rises when a process dies, so that it can do nothing more. */
  #epoch = 0;

  constructor(random: SeededRandom) {
    this.#random = random;
  }

  get usedBytes(): number {
    return [...new Set(this.#names.values())].reduce((sum, { cache }) => sum + cache.length, 0);
  }

  /** Lays a file on the disk, or takes it away, as another program would. */
  put(name: string, bytes: Buffer | undefined): void {
    const inode = bytes && new Inode(`${++this.#inodes}`);
    inode?.write(bytes!, 0);
    inode?.flush(() => true);
    this.#name(name, inode);
    this.#unsynced = [this.#names];
  }

  /** Flips a bit in each of the bytes that `choose` picks. */
  spoil(name: string, choose: (bytes: Buffer) => number[]): void {
    const inode = this.#names.get(name);
    inode?.flipBitsAt(choose(inode.cache.content));
  }

  /** The processes that use it are gone. The page cache is not. */
  killUsers(): void {
    this.#epoch++;
    this.#holder = undefined;
  }

  cutPower(): void {
    this.killUsers();
    this.#names = this.#unsynced[this.#random.uint32() % this.#unsynced.length]!;
    this.#unsynced = [this.#names];
    for (const inode of new Set(this.#names.values())) inode.cutPower(this.#random);
  }

  /** The folder as one process sees it. */
  mount(): Volume {
    const epoch = this.#epoch;
    const act = <T>(does: () => T, step?: Step, name = ""): Work<T> => {
      const blocking = () => {
        const isReachable = () => epoch === this.#epoch && !this.isAbsent;
        if (step && isReachable()) this.steps$.next(step);
        if (!isReachable()) throw errno("ENODEV");
        const code = step && this.trouble?.(step, name);
        if (code && step === "sync") this.#failSync(name);
        if (code) throw errno(code);
        return does();
      };
      return wait({ blocking, background: async () => blocking() });
    };
    const existing = (name: string) => this.#names.get(name) ?? throwing(errno("ENOENT"));
    const fileOf = (name: string, inode: Inode): OpenFile => ({
      identity: inode.identity,
      write: (bytes, at) => act(() => this.#write(inode, bytes, at), "write", name),
      truncate: (length) => act(() => inode.resize(length), "truncate", name),
      sync: () => act(() => inode.flush(() => true), "sync", name),
      hasName: () => this.#names.get(name) === inode,
      close: () => act(() => {}),
    });
    const volume: Volume = {
      path: "journal.db",
      claim: () =>
        act(() => {
          if ((this.#holder ??= volume) !== volume)
            throw new Fault("ERROR_UNAVAILABLE", "the journal is in use by another runtime");
        }),
      announce() {},
      release: () => {
        if (this.#holder === volume) this.#holder = undefined;
      },
      list: () => act(() => [...this.#names.keys()]),
      stat: (name) =>
        act(() => {
          const inode = this.#names.get(name);
          if (!inode) return undefined;
          const changedAtMs = Number(inode.identity) * 2 ** 24 + inode.changes;
          return { identity: inode.identity, sizeBytes: inode.cache.length, changedAtMs };
        }),
      read: (name) =>
        act(() => (this.#names.has(name) ? Buffer.from(existing(name).cache.content) : undefined)),
      open: (name, mode) =>
        mode === "existing"
          ? act(() => fileOf(name, existing(name)))
          : act(() => fileOf(name, this.#create(name)), "create", name),
      rename: (from, to) => act(() => this.#name(to, existing(from), from), "rename", from),
      link: (from, to) =>
        act(() =>
          this.#names.has(to) ? throwing(errno("EEXIST")) : this.#name(to, existing(from)),
        ),
      remove: (name) => act(() => this.#name(name, undefined), "remove", name),
      syncFolder: () => act(() => void (this.#unsynced = [this.#names]), "syncFolder"),
      room: () => act(() => Math.max(this.capacityBytes - this.usedBytes, 0)),
    };
    return volume;
  }

  #create(name: string): Inode {
    if (!this.#names.has(name)) this.#name(name, new Inode(`${++this.#inodes}`));
    const inode = this.#names.get(name)!;
    inode.resize(0);
    return inode;
  }

  /** What fits is written. */
  #write(inode: Inode, bytes: Buffer, at: number): void {
    const fits = inode.cache.length + Math.max(this.capacityBytes - this.usedBytes, 0) - at;
    if (fits > 0) inode.write(bytes.subarray(0, Math.min(fits, bytes.length)), at);
    if (fits < bytes.length) throw errno("ENOSPC");
  }

  #failSync(name: string): void {
    const keptShare = [0, 0.5, 1][this.#random.uint32() % 3]!;
    this.#names.get(name)?.flush(() => this.#random.fraction() < keptShare);
  }

  /** One change, which a power cut keeps whole or not at all. */
  #name(name: string, inode: Inode | undefined, formerName = name): void {
    if (!inode && !this.#names.has(name)) return;
    this.#names = new Map(this.#names);
    this.#names.delete(formerName);
    if (inode) this.#names.set(name, inode);
    this.#unsynced.push(this.#names);
  }
}

function throwing(error: Error): never {
  throw error;
}
