/** The layout of the journal as a whole. Each actor's data has a version of its own besides. */
export const JOURNAL_FORMAT = 3;

/** One event of one actor. */
export interface EntryRecord {
  /** Orders the journal. Wall times cannot: they jump. */
  readonly seq: number;
  readonly actor: string;
  readonly version: number;
  readonly now: number;
  readonly wall: number;
  readonly body: string;
}

export interface SnapshotMark {
  /** The actor's last entry that the snapshot includes. */
  readonly seq: number;
  /** The size of the snapshot and of the entries since the one before it. */
  readonly weightBytes: number;
}

export interface SnapshotRecord extends SnapshotMark {
  readonly actor: string;
  readonly version: number;
  readonly now: number;
  readonly body: string;
}

export interface Batch {
  readonly entries: readonly EntryRecord[];
  readonly snapshots: readonly SnapshotRecord[];
  /** Removes the actor's entries up to `seq`, and its snapshots before it. That may be all. */
  readonly discards: readonly { readonly actor: string; readonly seq: number }[];
  readonly meta: Readonly<Record<string, string>>;
}

/** What the runtime tells a store along with a batch. A store may ignore it. */
export interface CommitHints {
  /** The part that durable events have asked for, which is outside the wear budget. */
  readonly durableBytes: number;
  /** It is time to try a copy that has failed again. */
  readonly mends: boolean;
  /** Whether its callers have been told that it took too long. It had best fail then. */
  readonly isGivenUp?: () => boolean;
}

export interface OpenHints {
  /** The past that each actor is to keep. */
  readonly historyBytes?: number;
}

export interface EntryQuery {
  readonly actor?: string;
  readonly after?: number;
  readonly through?: number;
  readonly limit?: number;
  readonly newestFirst?: boolean;
}

/** Each read stands alone, so a reader that stays open never holds up compaction. */
export interface JournalReader {
  meta(key: string): string | undefined;
  actors(): string[];
  entries(query: EntryQuery): EntryRecord[];
  /** Oldest first. */
  marks(actor: string): SnapshotMark[];
  snapshot(actor: string, seq: number): SnapshotRecord | undefined;
  close(): void;
}

export interface JournalStore extends JournalReader {
  /** Set when the journal was found damaged, and was put together from what was left. */
  readonly damage:
    | {
        readonly cause: string;
        readonly keptAt: string;
        /** The actors that may have lost some of their state. */
        readonly lost?: readonly string[];
      }
    | undefined;
  /** Why the second copy is behind, while it is. */
  readonly copyFailure?: string | undefined;
  /** What the smallest commit makes the disk write, for the wear budget. 8 KiB by default. */
  readonly commitWearBytes?: number;
  /** Returns once the whole batch is on disk. Otherwise it throws, and none of it counts. */
  commit(batch: Batch, hints?: CommitHints): void;
  /** `commit` without blocking. The runtime prefers it, and makes one at a time. */
  commitAsync?(batch: Batch, hints?: CommitHints): Promise<void>;
  /** @deprecated It is never called. */
  prepareSnapshot?(snapshot: SnapshotRecord): void;
  /** `close` without blocking. */
  closeAsync?(): Promise<void>;
}

export interface Storage {
  /**
   * Throws a `Fault` when the journal is in use or of a newer format. Trouble with the disk is for
   * the commits to report, so that the device starts all the same.
   */
  open(hints?: OpenHints): JournalStore;
}
