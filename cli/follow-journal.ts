// `journal --follow`. It only ever reads the files and takes no lock, so the device cannot tell.
import { once } from "node:events";
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { JournalReader } from "../runtime/ports/index.ts";
import { filesOfJournal } from "../transports/linux/journal/backups.ts";
import { settledPosition } from "../transports/linux/journal/lock.ts";
import { readJournalFile } from "../transports/linux/journal/journal-file.ts";
import { printError, untilStopped } from "./terminal.ts";

const POLL_MS = 200;
/** So that following a large and busy journal takes at most a tenth of a core. */
const PAUSE_PER_READ_TIME = 10;

function versionOf(file: string): string {
  const stats = filesOfJournal(file).map((path) => statSync(path, { throwIfNoEntry: false }));
  return (
    stats.map((each) => `${each?.ino} ${each?.size} ${each?.mtimeMs}`).join() +
    settledPosition(file)
  );
}

/** Calls `show` with the journal whenever that may have grown, until a signal stops it. */
export async function followJournal(
  file: string,
  show: (reader: JournalReader, isStopped: () => boolean) => Promise<void>,
): Promise<void> {
  let isStopped = false;
  void untilStopped().then(() => (isStopped = true));
  let [seen, trouble] = ["", ""];
  for (let pauseMs = 0; !isStopped; await sleep(POLL_MS)) {
    if ((pauseMs -= POLL_MS) > 0) continue;
    const [version, startedAt] = [versionOf(file), performance.now()];
    if (version === seen) continue;
    let reader: JournalReader;
    try {
      // What looks damaged may be half written, and is whole at the next look or healed at the next start.
      reader = readJournalFile(file, () => {});
    } catch (error) {
      // It may be on its way through a reset.
      const { message } = error as Error;
      if (message !== trouble) printError(`stormcell: ${message}; waiting`);
      trouble = message;
      continue;
    }
    pauseMs = PAUSE_PER_READ_TIME * (performance.now() - startedAt);
    // A file's time is coarse, so each version is read twice.
    seen = seen === `${version}?` ? version : `${version}?`;
    await show(reader, () => isStopped);
  }
}

/** Resolves once whoever reads our output has room for more. */
export async function drained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, "drain");
}
