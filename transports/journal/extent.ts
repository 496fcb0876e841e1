// How much of a journal is state, and how much is a past that can give way.
import { bytesOf } from "../../runtime/journal/backlog.ts";
import type { Batch, JournalReader } from "../../runtime/ports/index.ts";
import { LINE_OVERHEAD_BYTES } from "./lines.ts";

/** Drops one stretch of an actor's past: all before one of its snapshots. */
interface Cut {
  readonly actor: string;
  readonly seq: number;
  readonly bytes: number;
  /** The actor's past from that stretch on. */
  readonly pastBytes: number;
}

const lineBytesOf = (record: { readonly body: string }) => bytesOf(record) + LINE_OVERHEAD_BYTES;

export class Extent {
  /** Each actor's last snapshot, and the entries after it. */
  readonly liveBytes: number = 0;
  readonly pastBytes: number = 0;
  readonly #cuts: Cut[] = [];

  constructor(reader: JournalReader) {
    for (const actor of reader.actors()) {
      const marks = reader.marks(actor);
      let pastBytes = 0;
      // Each stretch runs from one snapshot, or the beginning, through the next one's entry.
      for (let at = marks.length; at >= 0; at--) {
        const [after, through] = [marks[at - 1]?.seq, marks[at]?.seq];
        const snapshot = after === undefined ? undefined : reader.snapshot(actor, after);
        let bytes = snapshot ? lineBytesOf(snapshot) : 0;
        for (const entry of reader.entries({ actor, after, through })) bytes += lineBytesOf(entry);
        if (through === undefined) this.liveBytes += bytes;
        else this.#cuts.push({ actor, seq: through, bytes, pastBytes: (pastBytes += bytes) });
      }
      this.pastBytes += pastBytes;
    }
  }

  /** The longest pasts give way first, so every actor keeps as much as the busiest, if it has that. */
  discardsDownTo(allowedBytes: number): Batch["discards"] {
    let left = this.pastBytes;
    return this.#cuts
      .toSorted((a, b) => b.pastBytes - a.pastBytes)
      .filter(({ bytes }) => (left -= bytes) + bytes > Math.max(allowedBytes, 0))
      .map(({ actor, seq }) => ({ actor, seq }));
  }
}
