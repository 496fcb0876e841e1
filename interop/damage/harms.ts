// What a disk can do to a file. Each takes its bytes, and gives what is left, if anything is.
const BLOCK_SIZES = [512, 4096];
const HEAD_BYTES = 128;

export const below = (random, limit) => Math.floor(random.fraction() * limit);
export const oneOf = (random, items) => items[below(random, items.length)];

function flipBit(bytes, random, at) {
  const flipped = Buffer.from(bytes);
  flipped[Math.min(at, bytes.length - 1)] ^= 1 << below(random, 8);
  return flipped;
}

/** `replace` gets a block, and gives what takes its place. */
const onBlock = (replace) => (bytes, random) => {
  const size = oneOf(random, BLOCK_SIZES);
  const at = size * below(random, Math.ceil(bytes.length / size));
  const block = replace(bytes.subarray(at, at + size), random);
  return Buffer.concat([bytes.subarray(0, at), block, bytes.subarray(at + size)]);
};

/** A log with bytes that were being added at a power cut: any length of them, and any of their sectors. */
export function tornBy(random, log, added) {
  const bytes = Buffer.concat([log, added]);
  for (let at = log.length; at < bytes.length; at += 512 - (at % 512))
    if (below(random, 4) === 0) bytes.fill(0, at, Math.min(at + 512 - (at % 512), bytes.length));
  return bytes.subarray(
    0,
    log.length + oneOf(random, [0, below(random, added.length), added.length]),
  );
}

export const HARMS = {
  "a flipped bit": (bytes, random) => flipBit(bytes, random, below(random, bytes.length)),
  // Few bits are structure, and an even choice would seldom hit one.
  "a flipped bit in the header": (bytes, random) =>
    flipBit(bytes, random, below(random, HEAD_BYTES)),
  "a flipped bit early in a page": (bytes, random) =>
    flipBit(bytes, random, 4096 * below(random, bytes.length / 4096) + below(random, 16)),
  "a zeroed block": onBlock((block) => Buffer.alloc(block.length)),
  "a block of garbage": onBlock((block, random) => Buffer.from(block).map(() => random.uint32())),
  "a lost block": onBlock(() => Buffer.alloc(0)),
  truncation: (bytes, random) => bytes.subarray(0, below(random, bytes.length)),
  deletion: () => undefined,
};
