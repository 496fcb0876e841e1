import { randomUUID } from "node:crypto";
import { open, readFile, readlink, realpath, rename, rm, stat } from "node:fs/promises";
import type { FileHandle } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import * as Effect from "effect/Effect";
import type { Files } from "../../runtime/ports/index.ts";
import { errnoOf, systemFault } from "./system-fault.ts";

const MAX_LINKS = 40;
/**
 * A bind-mounted file cannot be renamed over, a writable file may be in a folder that is not, and a
 * full disk has room only in the blocks that the file has.
 */
const NOT_REPLACEABLE = new Set(["EBUSY", "EROFS", "EACCES", "EPERM", "ENOSPC", "EDQUOT"]);
/** Ample for a healthy disk. On a slow one, a power cut may empty a file until the next start. */
const SYNC_PATIENCE_MS = 50;
/** Each holds one of libuv's four threads. The journal takes two, and name look-ups need one. */
const MAX_SYNCS = 1;

let syncs = 0;

export const linuxFiles: Files = {
  read: (path) =>
    Effect.tryPromise({
      try: () => readFile(path).catch(ifMissing),
      catch: (error) => systemFault(`read ${path}`, error),
    }),
  // A write that was interrupted must be over before the next one starts.
  replace: (path, content) =>
    Effect.uninterruptible(
      Effect.tryPromise({
        try: () => replace(path, content),
        catch: (error) => systemFault(`write ${path}`, error),
      }),
    ),
};

function ifMissing(error: unknown): undefined {
  if (errnoOf(error) !== "ENOENT") throw error;
}

async function replace(path: string, content: Uint8Array): Promise<void> {
  const target = await followLinks(path);
  const existing = await stat(target).catch(ifMissing);
  if (existing && !existing.isFile()) throw new Error("it is not a regular file");
  const draft = join(dirname(target), `.${basename(target)}.${randomUUID()}`);
  try {
    await write(draft, "wx", content, existing ?? { mode: 0o644 });
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    if (!existing || !NOT_REPLACEABLE.has(errnoOf(error) ?? "")) throw error;
    await write(target, "r+", content);
  }
}

/** Unlike `realpath`, it gets to the end of a link whose target does not exist yet. */
async function followLinks(path: string, links = 0): Promise<string> {
  const next = await readlink(path).catch(() => undefined);
  if (next === undefined) return path;
  if (links === MAX_LINKS) throw new Error("too many symbolic links");
  return followLinks(resolve(await realpath(dirname(path)), next), links + 1);
}

interface Ownership {
  readonly mode: number;
  readonly uid?: number;
  readonly gid?: number;
}

async function write(
  path: string,
  flags: string,
  content: Uint8Array,
  like?: Ownership,
): Promise<void> {
  const file = await open(path, flags);
  try {
    // Only a privileged process can keep another's ownership.
    if (like)
      await Promise.all([
        file.chmod(like.mode),
        file.chown(like.uid ?? -1, like.gid ?? -1).catch(() => {}),
      ]);
    // Cut to length afterwards, so that a reader never finds the file empty.
    await file.writeFile(content);
    await file.truncate(content.length);
  } catch (error) {
    await file.close();
    throw error;
  }
  await briefly(syncAndClose(file));
}

/** Readers get the content from memory, so a sync that fails or is left out fails no write. */
async function syncAndClose(file: FileHandle): Promise<void> {
  if (syncs < MAX_SYNCS) {
    syncs++;
    await file.sync().catch(() => {});
    syncs--;
  }
  await file.close().catch(() => {});
}

function briefly(work: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, SYNC_PATIENCE_MS);
    void work.then(() => clearTimeout(timer)).then(resolve);
  });
}
