export const EXIT = { ok: 0, failure: 1, usage: 2, config: 78 } as const;

export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Takes the arguments after the command's name, and resolves to the exit code. */
export type Run = (args: string[]) => Promise<number>;
