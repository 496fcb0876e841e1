// Finds what a step has changed in one field of a stored state. State is immutable, so whatever is the
// very same object has not changed, and is not looked into. The change keeps all that a snapshot
// would: the order of keys, and which places hold one and the same object.
import { memberOf, type Tree } from "../../kernel/refs.ts";
import { flatten, isObject, isOpaque, isPlainScalar, type RefWriter } from "../values.ts";
import { Places, withHolders } from "./places.ts";
import { Runs } from "./runs.ts";
import { HOLE, isRecord, REF, shapeOf, type Change, type Shape } from "./shapes.ts";

export class Unstorable extends Error {}

export interface Occasion {
  readonly tree: Tree;
  readonly writeOldRef: RefWriter;
  readonly writeRef: RefWriter;
  /** The refs of members that the step has ended. They are the same objects, but are stored anew. */
  readonly ended: readonly object[];
}

/**
 * Nothing if the field is as it was. `known` has at least the objects in `old`, and gets those in
 * `value`: it tells a new object from one that has moved, without a search.
 */
export function findChange(
  old: unknown,
  value: unknown,
  known: WeakSet<object>,
  occasion: Occasion,
): Change | undefined {
  const ended = occasion.ended.filter((ref) => known.has(ref));
  const stale = ended.length > 0 ? withHolders(ended, value, occasion.writeRef) : undefined;
  if (Object.is(old, value) && !stale?.has(value)) return undefined;
  return new Finder(old, known, stale, occasion).changeOf(old, value);
}

class Finder {
  readonly #root: unknown;
  readonly #known: WeakSet<object>;
  readonly #stale: ReadonlySet<unknown> | undefined;
  readonly #occasion: Occasion;
  /** The objects that the change makes, numbered in its order. */
  readonly #made = new Map<object, number>();
  #places: Places | undefined;

  constructor(
    root: unknown,
    known: WeakSet<object>,
    stale: Set<unknown> | undefined,
    at: Occasion,
  ) {
    this.#root = root;
    this.#known = known;
    this.#stale = stale;
    this.#occasion = at;
  }

  changeOf(old: unknown, value: unknown): Change {
    if (isPlainScalar(value)) return value as Change;
    if (value === HOLE) return ["hole"];
    if (typeof value === "function" || typeof value === "symbol") throw new Unstorable();
    if (!isObject(value)) return ["value", flatten(value) as Change];
    const found = this.#findAgain(value);
    if (found) return found;

    const shape = shapeOf(value);
    if (!this.#isStorable(value, shape)) throw new Unstorable();
    this.#made.set(value, this.#made.size);
    this.#known.add(value);
    if (!shape) return ["value", flatten(value) as Change];
    const base = isRecord(old) ? old : {};
    const changes = isRecord(value, shape) ? this.#changedKeys(base, value) : undefined;
    return changes ?? this.#pieces(shape, old, value);
  }

  readonly #isSame = (a: unknown, b: unknown) => Object.is(a, b) && !this.#stale?.has(a);

  #findAgain(value: object): Change | undefined {
    const number = this.#made.get(value);
    if (number !== undefined) return ["again", number];
    if (!this.#known.has(value) || this.#stale?.has(value)) return undefined;
    const path = (this.#places ??= new Places(this.#root, this.#occasion.writeOldRef)).pathTo(
      value,
    );
    return path && ["moved", ...path];
  }

  #isStorable(value: object, shape: Shape | undefined): boolean {
    if (!shape) return isOpaque(value);
    if (shape === REF) return memberOf(value)?.tree === this.#occasion.tree;
    return Array.isArray(value) || Object.getOwnPropertySymbols(value).length === 0;
  }

  /** Nothing, unless setting and deleting keys is short, and leaves them in their order. */
  #changedKeys(old: Record<string, unknown>, value: Record<string, unknown>): Change | undefined {
    const [oldKeys, keys] = [Object.keys(old), Object.keys(value)];
    const keepsAll = startsWith(keys, oldKeys);
    const kept = keepsAll ? oldKeys : oldKeys.filter((key) => Object.hasOwn(value, key));
    if (2 * kept.length < oldKeys.length - 1) return undefined;
    if (!startsWith(keys, kept) && !startsWith(keys.filter(isName), kept.filter(isName)))
      return undefined;

    const changes: Record<string, Change> = {};
    for (const key of keys) {
      const isKept = Object.hasOwn(old, key);
      if (!isKept || !this.#isSame(old[key], value[key]))
        changes[key] = this.changeOf(isKept ? old[key] : undefined, value[key]);
    }
    for (const key of keepsAll ? [] : oldKeys)
      if (!Object.hasOwn(value, key)) changes[key] = ["gone"];
    return changes;
  }

  #pieces(shape: Shape, old: unknown, value: object): Change {
    const oldParts = shape !== REF && shapeOf(old) === shape ? shape.partsOf(old) : [];
    const parts = shape.partsOf(value, this.#occasion.writeRef);
    const runs = new Runs(oldParts, parts, this.#isSame);
    const pieces: Change[] = [shape.name];
    for (let at = 0; at < parts.length;) {
      const [part, from] = [parts[at], runs.expected];
      const run = runs.take(at, !isObject(part) || this.#known.has(part));
      at += run?.[1] ?? 1;
      if (run) pieces.push(run);
      else if (isObject(part) && isObject(oldParts[from]))
        pieces.push(["edit", from, this.changeOf(oldParts[from], part)]);
      else pieces.push(this.changeOf(undefined, part));
    }
    return pieces;
  }
}

const startsWith = (keys: string[], first: string[]) => first.every((key, at) => key === keys[at]);

/** JavaScript sorts the keys that could be an array's, whenever they were set. */
const isName = (key: string) => `${Number(key) >>> 0}` !== key;
