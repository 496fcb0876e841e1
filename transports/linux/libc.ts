import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import type Koffi from "koffi";
import { messageOf } from "../../runtime/fault.ts";

/** A firmware may have koffi in a form that does not fit its libc. Only what needs it may fail then. */
class NativeModuleError extends Error {
  override readonly name = "NativeModuleError";
}

let loaded: { koffi: typeof Koffi; library: ReturnType<typeof Koffi.load> } | Error | undefined;

/** On first use. A failure is final. */
function load() {
  try {
    if (!loaded) {
      const koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
      // The symbols that are in the process already, whether they come from glibc or musl.
      loaded = { koffi, library: koffi.load(null) };
    }
  } catch (cause) {
    const [reason] = messageOf(cause).split("\n");
    loaded = new NativeModuleError(`the native module koffi does not load: ${reason}`, { cause });
  }
  if (loaded instanceof Error) throw loaded;
  return loaded;
}

export const ffi = () => load().koffi;

/** Whether a `systemCall` can be made, for those who have another way. */
export function hasLibc(): boolean {
  try {
    load();
    return true;
  } catch {
    return false;
  }
}

/** Binds a C function that returns -1 on failure. The binding throws an error as Node's own do. */
export function systemCall<Args extends unknown[]>(prototype: string): (...args: Args) => number {
  const syscall = /(\w+)\(/.exec(prototype)?.[1];
  let call: ((...args: Args) => number) | undefined;
  return (...args) => {
    call ??= load().library.func(prototype) as (...args: Args) => number;
    const result = call(...args);
    if (result >= 0) return result;
    const code = getSystemErrorName(-ffi().errno());
    throw Object.assign(new Error(`${syscall} ${code}`), { code, syscall });
  };
}
