// Keeps a journal to one writer, by things that the kernel takes away when the process dies.
//
// - An abstract socket needs neither a native module nor a disk that can be written, but it reaches
//   only as far as the network namespace.
// - A lock on `journal.db.lock` reaches every process, and is where released builds have theirs.
//
// A file shows a commit before it is settled. So the writer says how far the journal is settled, by
// the length of a second lock or else the name of a second socket, and readers find that in /proc.
import { closeSync, fstatSync, openSync, readFileSync, statSync, type Stats } from "node:fs";
import { createServer, type Server } from "node:net";
import { basename, dirname } from "node:path";
import { crc32 } from "node:zlib";
import { Fault } from "../../../runtime/fault.ts";
import { hasLibc, systemCall } from "../libc.ts";
import { listPids } from "../proc.ts";
import { errnoOf, unlessItFails } from "../system-fault.ts";

/** By number, since the C libraries differ in which `fcntl` takes 64-bit offsets. */
const FCNTL: Partial<Record<string, number>> = { x64: 72, arm64: 25, arm: 221 };
const F_OFD_SETLK = 37;
const MODES = { shared: 0, exclusive: 1 };
const FLOCK_EXCLUSIVE_AT_ONCE = 6;
/** The bytes that SQLite locks. */
const WRITER_RANGE = { start: 0x40000000n, length: 512n };
/** Some versions of Node fill a shorter name up with zeros, and others do not. */
const SOCKET_NAME_LENGTH = 107;

const syscall = systemCall<[number, number, number, Buffer]>(
  "long syscall(long, int, int, void *)",
);
const flock = systemCall<[number, number]>("int flock(int, int)");

const nameOf = (file: string, { dev, ino }: Stats) =>
  `stormcell-${dev}-${ino}-${crc32(basename(file))}`;
/** /proc/locks can give a file another device number than `stat` does, so the range tells whose it is. */
const settledRangeStart = (name: string) => BigInt((crc32(name) >>> 2) + 1) << 32n;

export class JournalLock {
  readonly #file: string;
  /** Held open, so that no other folder gets its inode while the socket has that in its name. */
  readonly #folder: number;
  readonly #name: string;
  readonly #settledRangeStart: bigint;
  #socket: Server | undefined;
  #lockFile: number | undefined;
  #hasRanges = false;
  #settledSocket: Server | undefined;

  constructor(file: string) {
    this.#file = file;
    this.#folder = openSync(dirname(file), "r");
    this.#name = nameOf(file, fstatSync(this.#folder));
    this.#settledRangeStart = settledRangeStart(this.#name);
  }

  /** Throws a `Fault` if another has it. If the disk cannot be written, it holds what it can and throws. */
  take(): void {
    const inUse = () =>
      new Fault("ERROR_UNAVAILABLE", `${this.#file} is in use by another runtime`);
    const isBoundFor = (pid: number | "self") =>
      readProc(`${pid}/net/unix`).includes(`@${this.#name}.`);
    // Only the socket tells of a writer without koffi, and it may be in another network namespace.
    if (!hasLibc() && (unlessItFails(listPids) ?? []).some(isBoundFor)) throw inUse();
    this.#socket = listenOn(this.#name);
    // It may also be that this process is allowed no such sockets.
    if (!this.#socket && isBoundFor("self")) throw inUse();
    try {
      this.#lockFile = openSync(`${this.#file}.lock`, "a+", 0o600);
    } catch (error) {
      this.#lockFile = unlessItFails(() => openSync(`${this.#file}.lock`, "r"));
      // A shared lock keeps out only writers, so one on the folder keeps out others like us.
      const isFolderTaken = isRefused(() => flock(this.#folder, FLOCK_EXCLUSIVE_AT_ONCE));
      throw isFolderTaken || this.#isLockFileTaken(MODES.shared) ? inUse() : error;
    }
    if (this.#isLockFileTaken(MODES.exclusive)) throw inUse();
  }

  announce(position: number): void {
    const range = { start: this.#settledRangeStart, length: BigInt(position + 1) };
    if (this.#hasRanges) return void isRefused(() => this.#lockRange(MODES.shared, range));
    const former = this.#settledSocket;
    this.#settledSocket = listenOn(`${this.#name}-settled-${position}`) ?? former;
    if (this.#settledSocket !== former) former?.close();
  }

  release(): void {
    this.#socket?.close();
    this.#settledSocket?.close();
    for (const descriptor of [this.#lockFile, this.#folder])
      if (descriptor !== undefined) unlessItFails(() => closeSync(descriptor));
  }

  #isLockFileTaken(mode: number): boolean {
    if (this.#lockFile === undefined) return false;
    const isTaken = isRefused(() => {
      this.#lockRange(mode, WRITER_RANGE);
      this.#hasRanges = true;
    });
    if (isTaken || this.#hasRanges) return isTaken;
    // Without koffi it can take no lock, but it can see another's.
    const { ino } = fstatSync(this.#lockFile);
    return new RegExp(`:${ino} ${WRITER_RANGE.start} `).test(readProc("locks"));
  }

  #lockRange(mode: number, { start, length }: typeof WRITER_RANGE): void {
    const fcntl = FCNTL[process.arch];
    if (fcntl === undefined) throw new Error("its system calls are not known");
    const request = Buffer.alloc(32);
    request.writeInt16LE(mode, 0);
    request.writeBigInt64LE(start, 8);
    request.writeBigInt64LE(length, 16);
    syscall(fcntl, this.#lockFile!, F_OFD_SETLK, request);
  }
}

/** The position through which a running writer has settled the journal. Nothing, if none runs. */
export function settledPosition(file: string): number | undefined {
  const folder = unlessItFails(() => statSync(dirname(file)));
  if (!folder) return undefined;
  const name = nameOf(file, folder);
  const start = settledRangeStart(name);
  const [, end] = new RegExp(` ${start} (\\d+)$`, "m").exec(readProc("locks")) ?? [];
  if (end) return Number(BigInt(end) - start);
  const [, position] = new RegExp(`@${name}-settled-(\\d+)`).exec(readProc("net/unix")) ?? [];
  return position === undefined ? undefined : Number(position);
}

/** Node binds at once, and only tells of a failure later. */
function listenOn(name: string): Server | undefined {
  const server = createServer((connection) => connection.destroy()).on("error", () => {});
  server.listen({ path: `\0${name.padEnd(SOCKET_NAME_LENGTH, ".")}`, exclusive: true }).unref();
  return server.listening ? server : undefined;
}

/** Any other failure means that there are no such locks here. */
function isRefused(lock: () => void): boolean {
  try {
    lock();
    return false;
  } catch (error) {
    return errnoOf(error) === "EAGAIN" || errnoOf(error) === "EACCES";
  }
}

const readProc = (name: string) =>
  unlessItFails(() => readFileSync(`/proc/${name}`, "latin1")) ?? "";
