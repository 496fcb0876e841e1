// Where objects are inside a value. These walks take time by its size, so they are made only on demand.
import { isObject, type RefWriter } from "../values.ts";
import { childrenOf, type Step } from "./shapes.ts";

/** Goes through a value breadth first, and no further than it is asked to. */
export class Places {
  readonly #found = new Map<object, { holder: object; step: Step } | undefined>();
  readonly #unvisited = this.#found.keys();
  readonly #writeRef: RefWriter;

  constructor(root: unknown, writeRef: RefWriter) {
    this.#writeRef = writeRef;
    if (isObject(root)) this.#found.set(root, undefined);
  }

  pathTo(wanted: object): Step[] | undefined {
    while (!this.#found.has(wanted)) if (!this.#visitNext()) return undefined;
    const path: Step[] = [];
    for (let place = this.#found.get(wanted); place; place = this.#found.get(place.holder))
      path.unshift(place.step);
    return path;
  }

  all(): Iterable<object> {
    while (this.#visitNext());
    return this.#found.keys();
  }

  #visitNext(): boolean {
    const { value: holder } = this.#unvisited.next();
    if (!holder) return false;
    for (const [step, child] of childrenOf(holder, this.#writeRef))
      if (isObject(child) && !this.#found.has(child)) this.#found.set(child, { holder, step });
    return true;
  }
}

/** These objects, and all in `root` that lead to one of them. */
export function withHolders(objects: object[], root: unknown, writeRef: RefWriter): Set<unknown> {
  const holders = new Map<object, object[]>(isObject(root) ? [[root, []]] : []);
  for (const holder of holders.keys()) {
    for (const [, child] of childrenOf(holder, writeRef))
      if (isObject(child) && !holders.get(child)?.push(holder)) holders.set(child, [holder]);
  }
  const reached = new Set(objects);
  for (const each of reached) for (const holder of holders.get(each) ?? []) reached.add(holder);
  return reached;
}
