// Failures of a commit that say more than that it failed.

export class CommitFailure extends Error {
  readonly facts: {
    /** What the try has made the disk write. That is nothing when it is full or read-only. */
    readonly wearBytes: number;
    /** The commit could not be taken back yet, so a start after a crash may find it. */
    readonly isInDoubt: boolean;
  };

  constructor(message: string, facts: CommitFailure["facts"], options?: ErrorOptions) {
    super(message, options);
    this.facts = facts;
  }
}

/**
 * The store could not read the journal when it was opened, or could not lock it, and has now found
 * data there. It reads from that from now on, so what was built without it must not be written.
 */
export class JournalFound extends Error {
  constructor() {
    super("it has just become readable, and is being taken up");
  }
}
