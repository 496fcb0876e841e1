// Failures, in the words that the Linux ports give them.
import { Fault } from "../../runtime/fault.ts";

export const NO_DEVICE = "no such device (ENODEV)";
export const NO_ROUTE = "network is unreachable (ENETUNREACH)";
export const REFUSED = "connection refused (ECONNREFUSED)";

export const cannot = (action: string, cause: string) =>
  new Fault("ERROR_GENERAL", `cannot ${action}: ${cause}`);
