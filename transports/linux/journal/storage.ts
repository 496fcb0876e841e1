import { randomInt } from "node:crypto";
import type { Storage } from "../../../runtime/ports/index.ts";
import { openStore } from "../../journal/store.ts";
import { bootIdIfKnown, LinuxVolume } from "./volume.ts";

export interface JournalLimits {
  /** The length at which a log counts as full. */
  readonly fileLimitBytes?: number;
  /** @deprecated It has no effect. */
  readonly walLimitBytes?: number;
}

/** The journal in files whose names begin with `file`. A commit ends once it is on disk. */
export function fileStorage(file: string, limits: JournalLimits = {}): Storage {
  return {
    open: (hints) =>
      openStore(new LinuxVolume(file), {
        ...hints,
        ...limits,
        bootId: bootIdIfKnown(),
        firstGeneration: randomInt(1, 2 ** 30),
      }),
  };
}

/** Another name for `fileStorage`. */
export function sqliteStorage(file: string, limits?: JournalLimits): Storage {
  return fileStorage(file, limits);
}
