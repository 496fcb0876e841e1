// Applies a change to one field of a stored state. It runs no machine, and leaves the old value as it is.
import { isObject, unflatten, unboundRef } from "../values.ts";
import { HOLE, isRecord, SHAPES, shapeOf, type Change, type Shape, type Step } from "./shapes.ts";

/** Throws when the change is malformed, or was not made of this value. */
export const applyChange = (old: unknown, change: Change) => new Applier(old).apply(old, change);

export const isGone = (change: Change) => Array.isArray(change) && change[0] === "gone";

const misfit = (change: Change) =>
  new Error(`the change ${JSON.stringify(change).slice(0, 80)} does not fit the state before it`);

class Applier {
  readonly #root: unknown;
  readonly #made: object[] = [];
  readonly #parts = new Map<unknown, readonly unknown[]>();

  constructor(root: unknown) {
    this.#root = root;
  }

  apply(old: unknown, change: Change): unknown {
    if (!isObject(change)) return change;
    if (!Array.isArray(change)) return this.#withKeys(isRecord(old) ? old : {}, change);
    const [kind, ...rest] = change;
    const shape = SHAPES.get(kind as string);
    if (shape) return this.#fromPieces(shape, old, rest);
    if (kind === "value") {
      const value = unflatten(rest[0], unboundRef);
      return isObject(value) ? this.#note(value) : value;
    }
    const found =
      (kind === "again" && this.#made[rest[0] as number]) ||
      (kind === "moved" && this.#at(rest as Step[]));
    if (!isObject(found)) throw misfit(change);
    return found;
  }

  #note<T extends object>(made: T): T {
    this.#made.push(made);
    return made;
  }

  #withKeys(old: Record<string, unknown>, changes: Record<string, Change>): object {
    const made = this.#note({ ...old });
    for (const [key, change] of Object.entries(changes)) {
      if (key === "__proto__") throw misfit(changes);
      if (isGone(change)) delete made[key];
      else made[key] = this.apply(Object.hasOwn(old, key) ? old[key] : undefined, change);
    }
    return made;
  }

  #fromPieces(shape: Shape, old: unknown, pieces: Change[]): object {
    const oldParts = shapeOf(old) === shape ? this.#partsOf(old) : [];
    const made = this.#note(shape.make());
    const parts: unknown[] = [];
    for (const piece of pieces) {
      const [first, second, third] = Array.isArray(piece) ? piece : [];
      if (typeof first === "number") {
        const end = first + Number(second);
        if (!(first >= 0 && end <= oldParts.length)) throw misfit(piece);
        for (let at = first; at < end; at++) parts.push(oldParts[at]);
      } else if (first === "edit") parts.push(this.apply(oldParts[Number(second)], third ?? null));
      else parts.push(first === "hole" ? HOLE : this.apply(undefined, piece));
    }
    shape.fill(made, parts);
    return made;
  }

  #at(path: readonly Step[]): unknown {
    return path.reduce((holder: unknown, step) => {
      if (typeof step === "number") return this.#partsOf(holder)[step];
      return isRecord(holder) && Object.hasOwn(holder, step) ? holder[step] : undefined;
    }, this.#root);
  }

  #partsOf(holder: unknown): readonly unknown[] {
    if (!this.#parts.has(holder)) this.#parts.set(holder, shapeOf(holder)?.partsOf(holder) ?? []);
    return this.#parts.get(holder)!;
  }
}
