// Formats 1 and 2: a SQLite database with its write-ahead log, and in format 2 a second copy as text.
// They are only ever read, from their bytes. Their layout is fixed for good, and so is this folder.
import type { Work } from "../work.ts";
import { recover, type Circumstances, type Heirloom } from "./recovery.ts";
import { saltOf } from "./wal.ts";

export type { Heirloom };

const MAX_TRIES = 50;

/** `read` gives no bytes for a file that is missing. Throws a `Fault` for a newer format. */
export function* readReleased(
  read: (name: string) => Work<Buffer>,
  circumstances: Circumstances,
): Work<Heirloom> {
  for (let tries = 1; ; tries++) {
    // A running device writes the copy last, and changes no page that its log does not have too.
    const [copy, earlierLog] = [yield* read(".copy"), yield* read("-wal")];
    const [database, log] = [yield* read(""), yield* read("-wal")];
    if (saltOf(log).equals(saltOf(earlierLog)) || tries === MAX_TRIES)
      return recover({ database, log, copy }, circumstances);
  }
}
