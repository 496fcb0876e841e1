// Changes are found by identity, so one that an action makes in place would be missed. This notices
// such a slip. All of a small state is watched, and of a large one its top, and the sizes just below.
import type { ActorState } from "../../kernel/actor-state.ts";
import { isObject } from "../values.ts";
import { REF, shapeOf } from "./shapes.ts";

const MAX_PARTS = 500;

const sizeOf = (container: object) =>
  Array.isArray(container) ? container.length : (container as Partial<Set<unknown>>).size;

function partsOf(container: object): unknown[] {
  if (container instanceof Map) return [...container.keys(), ...container.values()];
  return container instanceof Set ? [...container] : Object.values(container);
}

/** On the contexts of an actor and of its children. */
export function watchOf(state: ActorState | undefined): Watch {
  const members = state ? [state, ...Object.values(state.children)] : [];
  return new Watch(members.map(({ snapshot }) => (snapshot as { context?: unknown }).context));
}

export class Watch {
  readonly #parts = new Map<object, readonly unknown[]>();
  readonly #sizes = new Map<object, number | undefined>();

  constructor(roots: readonly unknown[]) {
    const waiting = [...roots];
    for (const value of waiting) {
      if (!isObject(value) || (shapeOf(value) ?? REF) === REF || this.#parts.has(value)) continue;
      const size = sizeOf(value);
      if (waiting.length + (size ?? 0) > MAX_PARTS) {
        this.#sizes.set(value, size);
        continue;
      }
      const parts = partsOf(value);
      this.#parts.set(value, parts);
      waiting.push(...parts.slice(0, MAX_PARTS));
    }
  }

  get isDisturbed(): boolean {
    for (const [container, size] of this.#sizes) if (sizeOf(container) !== size) return true;
    for (const [container, before] of this.#parts) {
      const parts = partsOf(container);
      const isSame = (part: unknown, at: number) => Object.is(part, before[at]);
      if (parts.length !== before.length || !parts.every(isSame)) return true;
    }
    return false;
  }
}
