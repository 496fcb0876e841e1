import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

const CHECKSUM_BYTES = 4;

/**
 * Loads a CommonJS file with the code that V8 compiled for it in an earlier run. If there was none,
 * `save` keeps what this run has compiled by then, where the folder allows.
 */
export function loadCached(file: string): { exports: unknown; save?: () => void } {
  const source = readFileSync(file);
  // V8 refuses the code of another version, but would run damaged code, or another file's.
  const cache = { file: `${file}.cache`, seed: crc32(source) };
  const cachedData = readCache(cache);
  const script = new Script(`(function (module, require, __filename) {${source.toString()}\n})`, {
    filename: file,
    cachedData,
  });
  const module = { exports: {} };
  script.runInThisContext()(module, createRequire(file), file);
  const isCached = cachedData !== undefined && !script.cachedDataRejected;
  return { exports: module.exports, save: isCached ? undefined : () => writeCache(cache, script) };
}

interface Cache {
  readonly file: string;
  readonly seed: number;
}

function readCache({ file, seed }: Cache): Buffer | undefined {
  try {
    const stored = readFileSync(file);
    // The code comes first, since V8 would copy it if it were not aligned.
    const code = stored.subarray(0, -CHECKSUM_BYTES);
    return stored.readUInt32LE(code.length) === crc32(code, seed) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeCache({ file, seed }: Cache, script: Script): void {
  const draft = `${file}.${process.pid}`;
  try {
    // First, so that a read-only installation does not pay for the code each time.
    writeFileSync(draft, "");
  } catch {
    return;
  }
  try {
    const code = script.createCachedData();
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeUInt32LE(crc32(code, seed));
    writeFileSync(draft, Buffer.concat([code, checksum]));
    renameSync(draft, file);
  } catch {
    rmSync(draft, { force: true });
  }
}
