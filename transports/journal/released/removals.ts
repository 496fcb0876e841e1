// An actor can be removed altogether, and its rows linger: on free pages, in old frames of the log,
// or in a copy that has missed the removal. So a journal notes how far its removals reach. Up to
// there, an actor that it lacks is gone and not lost.
import { isInit } from "../../../runtime/journal/entries.ts";
import type { Contents } from "../../../runtime/journal/records.ts";
import type { EntryRecord } from "../../../runtime/ports/index.ts";

/** The key of `meta` for the last sequence number that any removed actor had. */
export const REMOVED_THROUGH = "journal.removedThrough";

type Place = Pick<EntryRecord, "actor" | "seq">;

/** `contents`, less what `witness` knows to have been removed. The witness must lack no row. */
export function withoutRemoved(contents: Contents, witness: Contents): Contents {
  const through = Number(witness.meta[REMOVED_THROUGH] ?? 0);
  // A name can be used again, and what came before its new beginning is another actor's.
  const beginnings = new Map(witness.snapshots.map(({ actor }) => [actor, 0]));
  for (const { entry } of witness.entries)
    if (!beginnings.has(entry.actor)) beginnings.set(entry.actor, isInit(entry) ? entry.seq : 0);
  const isKept = ({ actor, seq }: Place) =>
    seq > through || seq >= (beginnings.get(actor) ?? Infinity);
  return {
    entries: contents.entries.filter(({ entry }) => isKept(entry)),
    snapshots: contents.snapshots.filter(isKept),
    meta: contents.meta,
  };
}
