import { messageOf } from "../runtime/fault.ts";
import { ffi } from "../transports/linux/libc.ts";

const WITHOUT_KOFFI =
  "setting the clock, NetworkControl, DHCPServer, NetworkTools and DIAL discovery fail";

/** A line for each native module that does not load on this machine. */
export function brokenNativeModules(): string[] {
  try {
    ffi();
    return [];
  } catch (error) {
    return [`${messageOf(error)}\nWithout it, ${WITHOUT_KOFFI}.`];
  }
}
