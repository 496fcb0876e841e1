// Node's file calls, as work that can either block or run in libuv's pool.
import * as fs from "node:fs";
import { promisify } from "node:util";
import { wait, type Work } from "../../journal/work.ts";

function bothForms<Args extends unknown[], T>(blocking: (...args: Args) => T, other: Function) {
  const background = promisify(other) as (...args: Args) => Promise<T>;
  return (...args: Args) =>
    wait({ blocking: () => blocking(...args), background: () => background(...args) });
}

type Transfer = [descriptor: number, bytes: Buffer, offset: number, length: number, at: number];
type Callback = (error: Error | null, count: number) => void;

export const open = bothForms<[string, string, number?], number>(fs.openSync, fs.open);
export const close = bothForms<[number], void>(fs.closeSync, fs.close);
export const fsync = bothForms<[number], void>(fs.fsyncSync, fs.fsync);
export const fdatasync = bothForms<[number], void>(fs.fdatasyncSync, fs.fdatasync);
export const ftruncate = bothForms<[number, number], void>(fs.ftruncateSync, fs.ftruncate);
export const fstat = bothForms<[number], fs.Stats>(fs.fstatSync, fs.fstat);
export const stat = bothForms<[string], fs.Stats>(fs.statSync, fs.stat);
export const statfs = bothForms<[string], fs.StatsFs>(fs.statfsSync, fs.statfs);
export const readFile = bothForms<[string], Buffer>(fs.readFileSync, fs.readFile);
export const readdir = bothForms<[string], string[]>(fs.readdirSync, fs.readdir);
export const fchown = bothForms<[number, number, number], void>(fs.fchownSync, fs.fchown);
export const rename = bothForms<[string, string], void>(fs.renameSync, fs.rename);
export const link = bothForms<[string, string], void>(fs.linkSync, fs.link);
export const unlink = bothForms<[string], void>(fs.unlinkSync, fs.unlink);
export const mkdir = bothForms<[string], unknown>(fs.mkdirSync, fs.mkdir);
export const read = bothForms<Transfer, unknown>(fs.readSync, fs.read);
const write = bothForms<Transfer, number>(fs.writeSync, (...args: [...Transfer, Callback]) =>
  fs.write(...args),
);

export function* writeAll(descriptor: number, bytes: Buffer, at: number): Work {
  for (let done = 0; done < bytes.length;)
    done += yield* write(descriptor, bytes, done, bytes.length - done, at + done);
}
