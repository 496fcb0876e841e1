// The port below the journal: the few files of one journal, in one folder. A file is named by what
// follows the journal's own path, so "" is `journal.db` and ".3a" is `journal.db.3a`.
// Failures are errors with a `code`, as Node's own are.
import { errnoOf } from "../linux/system-fault.ts";
import type { Work } from "./work.ts";

export interface FileFacts {
  /** Two names of one file have the same. */
  readonly identity: string;
  readonly sizeBytes: number;
  readonly changedAtMs: number;
}

/** What is written or cut off may not survive a power cut until a `sync` has succeeded. */
export interface OpenFile {
  readonly identity: string;
  write(bytes: Buffer, at: number): Work;
  truncate(length: number): Work;
  /** After a failure, a later one may succeed without writing what this one did not. */
  sync(): Work;
  /** Whether the name that it was opened by still leads to it. A deleted file takes writes too. */
  hasName(): boolean;
  close(): Work;
}

/** A name that is made, changed or removed may not survive a power cut until `syncFolder`. */
export interface Volume {
  readonly path: string;
  /**
   * Makes the folder, and keeps other writers out of it until `release`. Throws a `Fault` if there is
   * one, and any other error if nothing can be written here.
   */
  claim(): Work;
  /** Tells readers in other processes how much of the journal is settled, until the next `claim`. */
  announce(position: number): void;
  release(): void;

  list(): Work<string[]>;
  stat(name: string): Work<FileFacts | undefined>;
  /** With zeros for blocks that the disk has lost, unless it has lost them all. */
  read(name: string): Work<Buffer | undefined>;
  /** `create` makes the file, or empties it. */
  open(name: string, mode: "existing" | "create"): Work<OpenFile>;
  rename(from: string, to: string): Work;
  link(from: string, to: string): Work;
  /** A file that is not there is no failure. */
  remove(name: string): Work;
  syncFolder(): Work;
  /** The free bytes. Asking costs no wear, whereas a write that half fits does, each time. */
  room(): Work<number>;
}

export class DiskFull extends Error {
  readonly code = "ENOSPC";
}

export const isFull = (error: unknown) => ["ENOSPC", "EDQUOT"].includes(errnoOf(error) ?? "");

/** The disk has lost some blocks. Other errors say nothing about the data. */
export const isBadBlock = (error: unknown) =>
  ["EIO", "EBADMSG", "EUCLEAN"].includes(errnoOf(error) ?? "");
