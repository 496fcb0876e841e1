// The values that events and contexts may hold, and their form in the journal. Plain JSON stays as it
// is, which is fast and can be read. Anything more goes through devalue.
import * as devalue from "devalue";
import type { AnyActorRef } from "xstate";
import type { Stamp } from "../../machines/contract/index.ts";
import { attachStamp, isStamp } from "../../machines/contract/stamps.ts";
import { memberOf, type Member, type Tree } from "../kernel/refs.ts";

const PACKED = "$devalue";
/** Anything deeper may be a cycle. */
const MAX_PLAIN_DEPTH = 64;
const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** How refs are stored. */
export type RefWriter = (member: Member) => object;
export type RefReader = (stored: never) => AnyActorRef | object;

/** A ref as it is stored, in a state that is only data. */
export class UnboundRef {
  stored: object;

  constructor(stored: object) {
    this.stored = stored;
  }
}

export const unboundRef: RefReader = (stored) => new UnboundRef(stored);

const isPlainObject = (value: object) =>
  [Object.prototype, null].includes(Object.getPrototypeOf(value));

export const isPlainScalar = (value: unknown) =>
  typeof value === "number"
    ? Number.isFinite(value) && !Object.is(value, -0)
    : typeof value === "string" || typeof value === "boolean" || value === null;

const isPlainRecord = (value: object) =>
  Object.getPrototypeOf(value) === Object.prototype && !(PACKED in value) && !hiddenStampOf(value);

/** An object that stands in two places is not plain: JSON would make two of it. */
function isPlainJson(value: unknown, depth: number, seen: Set<unknown>): boolean {
  if (!isObject(value)) return isPlainScalar(value);
  if (depth > MAX_PLAIN_DEPTH || seen.has(value)) return false;
  seen.add(value);
  if (!Array.isArray(value) && !isPlainRecord(value)) return false;
  for (const part of Array.isArray(value) ? value : Object.values(value))
    if (!isPlainJson(part, depth + 1, seen)) return false;
  return true;
}

/** What reading back its JSON would give, or nothing if that would not be the same value. */
export function plainCopy<T>(value: T, depth = 0): T | undefined {
  if (!isObject(value)) return isPlainScalar(value) ? value : undefined;
  if (depth > MAX_PLAIN_DEPTH) return undefined;
  const isList = Array.isArray(value);
  if (!isList && (!isPlainRecord(value) || Object.hasOwn(value, "__proto__"))) return undefined;
  const copy = (isList ? [] : {}) as T;
  for (const key of (isList ? value.keys() : Object.keys(value)) as Iterable<keyof T>) {
    const part = plainCopy(value[key], depth + 1);
    if (part === undefined) return undefined;
    copy[key] = part;
  }
  return copy;
}

/** A value as JSON can hold it. It must be storable. */
export const pack = (value: unknown, writeRef?: RefWriter): unknown =>
  isPlainJson(value, 0, new Set()) ? value : { [PACKED]: flatten(value, writeRef) };

export const unpack = (stored: unknown, readRef: RefReader): unknown =>
  isObject(stored) && PACKED in stored ? unflatten(stored[PACKED], readRef) : stored;

const hasKeyProto = (value: unknown): value is object =>
  isObject(value) && Object.hasOwn(value, "__proto__");

/** In devalue's form, whether or not JSON could hold it. */
export function flatten(value: unknown, writeRef?: RefWriter): unknown {
  const text = devalue.stringify(value, {
    Ref: (each) =>
      each instanceof UnboundRef ? each.stored : memberOf(each) && writeRef!(memberOf(each)!),
    Error: (each) => each instanceof Error && fieldsOf(each),
    // A view may be a small part of a pool, whose other bytes are none of ours.
    Buffer: (each) => Buffer.isBuffer(each) && [each.toString("base64")],
    View: (each) => isPartialView(each) && [each.slice()],
    Stamped: (each) => hiddenStampOf(each) && [{ ...each }, hiddenStampOf(each)],
    Bare: (each) => hasKeyProto(each) && !Object.getPrototypeOf(each) && Object.entries(each),
    Entries: (each) => hasKeyProto(each) && Object.entries(each),
  });
  return JSON.parse(text);
}

export function unflatten(flattened: unknown, readRef: RefReader): unknown {
  return devalue.unflatten(flattened as never, {
    Ref: (data) => readRef(data as never),
    Error: errorFrom,
    Buffer: ([text]: [string]) => Buffer.from(text, "base64"),
    View: ([view]: [unknown]) => view,
    Stamped: ([event, stamp]: [object, Stamp]) => attachStamp(event, stamp),
    Bare: (entries) => Object.setPrototypeOf(Object.fromEntries(entries), null),
    Entries: Object.fromEntries,
  });
}

/** Where in a value there is something that cannot be stored, and what that is. */
interface Flaw {
  readonly path: string;
  readonly what: string;
}

/** Whatever it shares with `known`, in the same place, has been looked at before. */
function flawIn(
  value: unknown,
  known: unknown,
  tree: Tree | undefined,
  seen = new Set<unknown>(),
): Flaw | undefined {
  if (typeof value === "function" || typeof value === "symbol")
    return { path: "", what: `a ${typeof value}` };
  if (!isObject(value) || value === known || seen.has(value)) return undefined;
  seen.add(value);
  const member = memberOf(value);
  if (member) return member.tree === tree ? undefined : { path: "", what: "another actor's ref" };
  if (isOpaque(value)) return undefined;

  const parts = partsOf(value);
  if (!parts) return { path: "", what: `an instance of ${value.constructor?.name || "a class"}` };
  for (const [key, part] of parts) {
    const before = known instanceof Map ? known.get(key) : isObject(known) && known[key as never];
    const flaw = flawIn(key, undefined, tree, seen) ?? flawIn(part, before, tree, seen);
    if (flaw) return { path: stepTo(value, key) + flaw.path, what: flaw.what };
  }
  return undefined;
}

export function requireStorable(name: string, value: unknown, known: unknown, tree: Tree): void {
  const flaw = flawIn(value, known, tree);
  if (flaw) throw new Error(`${name}${flaw.path} is ${flaw.what}, which cannot be stored`);
}

export const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null;

export const isOpaque = (value: object) =>
  value instanceof Date ||
  value instanceof Error ||
  value instanceof ArrayBuffer ||
  (ArrayBuffer.isView(value) && !(value instanceof DataView));

function partsOf(value: object): Iterable<[key: unknown, part: unknown]> | undefined {
  const kind: unknown = Object.getPrototypeOf(value);
  if (kind === Array.prototype || kind === Map.prototype) return (value as unknown[]).entries();
  if (kind === Set.prototype) return [...(value as Set<unknown>)].entries();
  if (!isPlainObject(value)) return undefined;
  return Reflect.ownKeys(value).map((key) => [key, value[key as never]]);
}

function stepTo(holder: object, key: unknown): string {
  if (isPlainObject(holder)) return `.${String(key)}`;
  return typeof key === "object"
    ? "[…]"
    : `[${typeof key === "string" ? `"${key}"` : String(key as number)}]`;
}

export function hiddenStampOf(value: unknown): Stamp | undefined {
  const stamp = (value as { stamp?: unknown } | null | undefined)?.stamp;
  const isHidden = isStamp(stamp) && !Object.prototype.propertyIsEnumerable.call(value, "stamp");
  return isHidden ? stamp : undefined;
}

const isPartialView = (value: unknown): value is Uint8Array =>
  ArrayBuffer.isView(value) && value.byteLength < value.buffer.byteLength;

/** Libraries hang sockets and requests on their errors. Those are left out, and the rest is kept. */
function fieldsOf(error: Error): Record<string, unknown> {
  const { name, message, cause } = error;
  const { code } = error as { code?: unknown };
  const others = [...Object.entries(error), ...Object.entries({ code, cause })].filter(
    ([, part]) => part !== undefined && !flawIn(part, undefined, undefined),
  );
  return { ...Object.fromEntries(others), name, message };
}

function errorFrom({ name, message, ...others }: { name: string; message: string }): Error {
  const error = new (ERROR_CLASSES.find((each) => each.name === name) ?? Error)(message);
  if (error.name !== name) Object.defineProperty(error, "name", { value: name, writable: true });
  return Object.assign(error, others);
}
