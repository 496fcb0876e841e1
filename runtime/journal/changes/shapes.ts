// The containers that a stored value can be made of. Each is a flat list of parts, so that one
// comparison of lists serves them all. `docs/journal.md` gives the changes that name them.
import type { Stamp } from "../../../machines/contract/index.ts";
import { attachStamp } from "../../../machines/contract/stamps.ts";
import { memberOf } from "../../kernel/refs.ts";
import { hiddenStampOf, isObject, UnboundRef, type RefWriter } from "../values.ts";

/** JSON that turns one value into the next. */
export type Change = null | boolean | number | string | Change[] | { [key: string]: Change };

/** The part of a sparse array where it has no item. */
export const HOLE = Symbol("hole");

export interface Shape {
  readonly name: string;
  partsOf(container: any, writeRef?: RefWriter): readonly unknown[];
  /** Empty at first, since its parts may lead back to it. */
  make(): object;
  fill(container: any, parts: unknown[]): void;
}

function forEachPair(parts: readonly unknown[], take: (key: any, value: unknown) => void): void {
  for (let at = 0; at < parts.length; at += 2) take(parts[at], parts[at + 1]);
}

function flat(pairs: Iterable<readonly [unknown, unknown]>): unknown[] {
  const parts: unknown[] = [];
  for (const [key, value] of pairs) parts.push(key, value);
  return parts;
}

const LIST: Shape = {
  name: "list",
  partsOf: (list: unknown[]) =>
    list.includes(undefined) ? Array.from(list, (item, at) => (at in list ? item : HOLE)) : list,
  make: () => [],
  fill(list: unknown[], parts) {
    for (const part of parts) {
      if (part === HOLE) list.length++;
      else list.push(part);
    }
  },
};

const OBJECT: Shape = {
  name: "object",
  partsOf: (object: object) => flat(Object.entries(object)),
  make: () => ({}),
  // Assigning a key `__proto__` would set the prototype.
  fill: (object: object, parts) =>
    forEachPair(parts, (key: string, value) =>
      Object.defineProperty(object, key, {
        value,
        writable: true,
        enumerable: true,
        configurable: true,
      }),
    ),
};

const BARE: Shape = { ...OBJECT, name: "bare", make: () => Object.create(null) as object };

/** An event that a machine has kept, with its hidden stamp first. */
const STAMPED: Shape = {
  name: "stamped",
  partsOf: (event: object) => [hiddenStampOf(event), ...OBJECT.partsOf(event)],
  make: () => ({}),
  fill: (event: object, [stamp, ...parts]) =>
    OBJECT.fill(attachStamp(event, stamp as Stamp), parts),
};

const MAP: Shape = {
  name: "map",
  partsOf: flat,
  make: () => new Map(),
  fill: (map: Map<unknown, unknown>, parts) => forEachPair(parts, map.set.bind(map)),
};

const SET: Shape = {
  name: "set",
  partsOf: (set: Set<unknown>) => [...set],
  make: () => new Set(),
  fill: (set: Set<unknown>, parts) => parts.forEach((part) => set.add(part)),
};

export const REF: Shape = {
  name: "ref",
  partsOf: (ref: object, writeRef) => [
    ref instanceof UnboundRef ? ref.stored : writeRef!(memberOf(ref)!),
  ],
  make: () => new UnboundRef({}),
  fill: (ref: UnboundRef, [stored]) => void (ref.stored = stored as object),
};

export const SHAPES = new Map(
  [LIST, OBJECT, BARE, STAMPED, MAP, SET, REF].map((shape) => [shape.name, shape]),
);

const BY_PROTOTYPE = new Map<unknown, Shape>([
  [Array.prototype, LIST],
  [Object.prototype, OBJECT],
  [null, BARE],
  [Map.prototype, MAP],
  [Set.prototype, SET],
  [UnboundRef.prototype, REF],
]);

/** Nothing for a value without parts, and for one that cannot be stored. */
export function shapeOf(value: unknown): Shape | undefined {
  if (!isObject(value)) return undefined;
  if (memberOf(value)) return REF;
  const shape = BY_PROTOTYPE.get(Object.getPrototypeOf(value));
  return shape === OBJECT && hiddenStampOf(value) ? STAMPED : shape;
}

/** An object whose change can be a JSON object of the keys that differ. */
export const isRecord = (
  value: unknown,
  shape = shapeOf(value),
): value is Record<string, unknown> =>
  shape === OBJECT && !Object.hasOwn(value as object, "__proto__");

/** One step of a path: a record's key, or the place of a part. */
export type Step = string | number;

export function childrenOf(value: object, writeRef: RefWriter): Iterable<[Step, unknown]> {
  if (isRecord(value)) return Object.entries(value);
  return shapeOf(value)?.partsOf(value, writeRef).entries() ?? [];
}
