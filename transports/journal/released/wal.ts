// SQLite's write-ahead log, as section 4 of its file format describes it. SQLite stops at the first
// frame that fails, and says nothing. This tells a write that was cut short from damage.
import { PAGE_BYTES } from "./format.ts";

const HEADER = { bytes: 32, saltAt: 16, checksumAt: 24 };
const FRAME = { headBytes: 24, commitAt: 4, saltAt: 8, checksumAt: 16, summedBytes: 8 };
const FRAME_BYTES = FRAME.headBytes + PAGE_BYTES;

export interface Frame {
  readonly pageNumber: number;
  readonly page: Buffer;
  readonly isCommit: boolean;
  /** Its checksum follows from that of the frame before it. */
  readonly isSound: boolean;
}

export interface Wal {
  /** The frames of whole transactions, oldest first. Of a damaged log, all that are left. */
  readonly frames: readonly Frame[];
  /** The frames after those, which later damage could bring to light. */
  readonly unread: readonly Frame[];
  readonly isDamaged: boolean;
}

/** It changes whenever SQLite begins the log again. */
export const saltOf = (wal: Buffer) => wal.subarray(HEADER.saltAt, HEADER.checksumAt);

export function decodeWal(wal: Buffer): Wal {
  if (wal.length < HEADER.bytes + FRAME_BYTES) return { frames: [], unread: [], isDamaged: false };
  const isHeaderSound =
    addUp(viewOf(wal), 0n, 0, HEADER.checksumAt) === wal.readBigUInt64BE(HEADER.checksumAt);
  const all = framesIn(wal, isHeaderSound);
  const brokenAt = isHeaderSound ? all.findIndex((frame) => !frame?.isSound) : 0;
  const unread = brokenAt < 0 ? [] : all.slice(brokenAt);
  // Each transaction is synced before the next is written, so a power cut can tear only one.
  const isDamaged = unread.filter((frame) => frame?.isCommit).length > 1;
  const frames = all.slice(0, all.length - (isDamaged ? 0 : unread.length)).filter(isDefined);
  const count = frames.findLastIndex(({ isCommit }) => isCommit) + 1;
  return { frames: frames.slice(0, count), unread: all.filter(isDefined).slice(count), isDamaged };
}

/** Nothing in the place of a frame that is left from before the log was last begun again. */
function framesIn(wal: Buffer, isHeaderSound: boolean): (Frame | undefined)[] {
  const view = viewOf(wal);
  const places = Array.from(
    { length: Math.floor((wal.length - HEADER.bytes) / FRAME_BYTES) },
    (_, index) => HEADER.bytes + index * FRAME_BYTES,
  );
  const isSound = (at: number) => {
    const seedAt = at === HEADER.bytes ? HEADER.checksumAt : at - FRAME_BYTES + FRAME.checksumAt;
    const head = addUp(view, view.getBigUint64(seedAt), at, at + FRAME.summedBytes);
    const sum = addUp(view, head, at + FRAME.headBytes, at + FRAME_BYTES);
    return sum === view.getBigUint64(at + FRAME.checksumAt) && view.getUint32(at) > 0;
  };
  const saltedAt = isHeaderSound ? undefined : places.find(isSound);
  const salt = view.getBigUint64(saltedAt ? saltedAt + FRAME.saltAt : HEADER.saltAt);

  return places.map((at) =>
    view.getBigUint64(at + FRAME.saltAt) === salt
      ? {
          pageNumber: view.getUint32(at),
          page: wal.subarray(at + FRAME.headBytes, at + FRAME_BYTES),
          isCommit: view.getUint32(at + FRAME.commitAt) > 0,
          isSound: isSound(at),
        }
      : undefined,
  );
}

/** Carries a checksum on over some bytes, as a little-endian machine does. We run on no other. */
function addUp(view: DataView, seed: bigint, from: number, to: number): bigint {
  let first = Number(seed >> 32n) | 0;
  let second = Number(seed & 0xffffffffn) | 0;
  for (let at = from; at < to; at += 8) {
    first = (first + view.getInt32(at, true) + second) | 0;
    second = (second + view.getInt32(at + 4, true) + first) | 0;
  }
  return (BigInt(first >>> 0) << 32n) | BigInt(second >>> 0);
}

const viewOf = (bytes: Buffer) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const isDefined = <T>(value: T | undefined) => value !== undefined;
