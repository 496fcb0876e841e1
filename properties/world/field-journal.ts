import { isInit } from "../../runtime/journal/entries.ts";
import { Records } from "../../runtime/journal/records.ts";
import { journalFileAt, readJournalFile } from "../../transports/linux/journal/journal-file.ts";

/** A journal's file, its folder, or a feed. With `at`, as it was after that entry. */
export type FieldJournal = string | { readonly file: string; readonly at?: number };

export function loadFieldJournal(given: FieldJournal): Records {
  const { file, at: through = Infinity } = typeof given === "string" ? { file: given } : given;
  const reader = readJournalFile(journalFileAt(file), () => {});
  const bound = Math.min(through, Number.MAX_SAFE_INTEGER);
  const snapshots = reader.actors().flatMap((actor) => {
    const marks = reader.marks(actor).filter(({ seq }) => seq <= through);
    const [first] = reader.entries({ actor, limit: 1 });
    if (marks.length === 0 && !(first && isInit(first)))
      throw new Error(`the history of ${actor} in ${file} does not go back far enough`);
    return marks.flatMap(({ seq }) => reader.snapshot(actor, seq) ?? []);
  });
  return Records.of({ entries: reader.entries({ through: bound }), snapshots });
}
