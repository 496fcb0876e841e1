import type { Random } from "../../runtime/ports/index.ts";

/** A Weyl sequence through MurmurHash3's finaliser: small, fast, and the same on every machine. */
export class SeededRandom implements Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed >>> 0;
  }

  uint32(): number {
    let mixed = (this.#state = (this.#state + 0x9e3779b9) >>> 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return (mixed ^ (mixed >>> 16)) >>> 0;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.uint32() & 0xff);
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return this.uint32() / 2 ** 32;
  }

  /** A stream of its own, so that what one part of the world draws does not shift another. */
  fork(): SeededRandom {
    return new SeededRandom(this.uint32());
  }

  /** @internal As `fork`, without drawing from this one. */
  branch(): SeededRandom {
    return new SeededRandom(~this.#state).fork();
  }
}
