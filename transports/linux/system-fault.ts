import { getSystemErrorMap } from "node:util";
import { Fault, messageOf } from "../../runtime/fault.ts";

export const errnoOf = (error: unknown) => (error as NodeJS.ErrnoException | undefined)?.code;

/**
 * Words a system error for people. `action` completes "cannot ...", and `capability` is the one
 * that the action takes, if any.
 */
export function systemFault(action: string, error: unknown, capability?: string): Fault {
  if (error instanceof Fault) return error;
  const errno = errnoOf(error);
  if (capability && (errno === "EPERM" || errno === "EACCES")) {
    const message = `cannot ${action}: the process lacks ${capability}`;
    return new Fault("ERROR_PRIVILIGED_REQUEST", message, { cause: error });
  }
  return new Fault("ERROR_GENERAL", `cannot ${action}: ${causeOf(error)}`, { cause: error });
}

export function causeOf(error: unknown): string {
  const errno = errnoOf(error);
  if (errno === "ENOTFOUND") return "no such host";
  const known = [...getSystemErrorMap().values()].find(([name]) => name === errno);
  return known ? `${known[1]} (${errno})` : messageOf(error);
}

export function unlessItFails<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}
