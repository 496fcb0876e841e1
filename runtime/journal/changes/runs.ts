// Finds the stretches that a new list has in common with an old one, in time that is linear in both.

/** A list of few different values has many places to try, of which the nearest are likeliest. */
const PLACES_TRIED = 4;
/** After so many scans of the old list, an index of it is cheaper. */
const SCANS_BEFORE_INDEX = 32;

export type Run = [from: number, count: number];

export class Runs {
  /** The place in the old list that the next item would have, had nothing moved since the last run. */
  expected = 0;
  readonly #old: readonly unknown[];
  readonly #items: readonly unknown[];
  readonly #isSame: (a: unknown, b: unknown) => boolean;
  #lastEnd = 0;
  #scans = 0;
  #index: Map<unknown, number> | undefined;

  constructor(
    old: readonly unknown[],
    items: readonly unknown[],
    isSame: (a: unknown, b: unknown) => boolean,
  ) {
    this.#old = old;
    this.#items = items;
    this.#isSame = isSame;
  }

  /** The run that begins with item `at`, if any. Each item must be asked for, or be in a run. */
  take(at: number, mayHaveMoved: boolean): Run | undefined {
    const count = this.#countFrom(this.expected, at);
    const best: Run | undefined =
      count > 0 ? [this.expected, count] : mayHaveMoved ? this.#movedRun(at) : undefined;
    if (!best) {
      this.expected++;
      return undefined;
    }
    this.expected = this.#lastEnd = best[0] + best[1];
    return best;
  }

  /** A number or a word may stand elsewhere by chance, and must not lead away from a longer run. */
  #movedRun(at: number): Run | undefined {
    const item = this.#items[at];
    let best: Run | undefined;
    for (const from of this.#placesOf(item)) {
      const count = this.#countFrom(from, at);
      if (count > (best?.[1] ?? 0)) best = [from, count];
    }
    if (!best || typeof item === "object") return best;
    const others = [this.expected, this.expected + 1].map((from) =>
      this.#countFrom(from, at + 1, best[1]),
    );
    return best[1] > Math.max(1, ...others) ? best : undefined;
  }

  #countFrom(from: number, at: number, enough = Infinity): number {
    const most = Math.min(this.#old.length - from, this.#items.length - at, enough);
    let count = 0;
    while (count < most && this.#isSame(this.#old[from + count], this.#items[at + count])) count++;
    return count;
  }

  #placesOf(item: unknown): number[] {
    if (++this.#scans > SCANS_BEFORE_INDEX) {
      this.#index ??= new Map(this.#old.map((each, place) => [each, place]));
      const place = this.#index.get(item);
      return place === undefined ? [] : [place];
    }
    const places: number[] = [];
    let place = this.#lastEnd - 1;
    while (places.length < PLACES_TRIED && (place = this.#old.indexOf(item, place + 1)) >= 0)
      places.push(place);
    if (places.length === 0 && (place = this.#old.indexOf(item)) >= 0) places.push(place);
    return places;
  }
}
