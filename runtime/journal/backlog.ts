import type { EntryRecord } from "../ports/index.ts";

/** Where a run of dropped entries ended, and how many they were. */
export interface Dropped {
  readonly last: Omit<EntryRecord, "body">;
  readonly count: number;
}

export const bytesOf = ({ body }: { readonly body: string }) => Buffer.byteLength(body);

export const sizeOf = (records: readonly { readonly body: string }[]) =>
  records.reduce((bytes, record) => bytes + bytesOf(record), 0);

/** One actor's upkeep that has taken effect and is not on disk: its entries, or only their count. */
export class Backlog {
  entries: EntryRecord[] = [];
  bytes = 0;
  dropped: Dropped | undefined;

  add(entries: readonly EntryRecord[]): void {
    for (const entry of entries) this.entries.push(entry);
    this.bytes += sizeOf(entries);
    if (this.dropped) this.drop();
  }

  /** Takes on what has happened since. */
  append({ entries, dropped }: Backlog): void {
    if (dropped) this.drop(dropped);
    this.add(entries);
  }

  /** Gives up the entries, and with them any that were dropped `later`. A snapshot must follow. */
  drop(later?: Dropped): void {
    const last = later?.last ?? this.entries.at(-1);
    if (!last) return;
    const count = (this.dropped?.count ?? 0) + this.entries.length + (later?.count ?? 0);
    this.dropped = { last, count };
    this.entries = [];
    this.bytes = 0;
  }
}
