import { Records, readerOf } from "../../runtime/journal/records.ts";
import type { Storage } from "../../runtime/ports/index.ts";

/** For a device that has nowhere to store anything. It keeps the history that the inspector shows. */
export function memoryStorage(): Storage {
  const records = new Records();
  return {
    open: () => ({
      ...readerOf(() => records),
      damage: undefined,
      commitWearBytes: 0,
      commit: (batch) => records.apply(batch),
    }),
  };
}
