import fc from "fast-check";
import { expect, test } from "vitest";
import { formatTime } from "./time.ts";

test("writes times as Date does, less the milliseconds", () => {
  const time = fc.oneof(
    fc.integer({ min: -1e11, max: 3e14 }),
    fc.nat(2e6).chain((hour) => fc.constantFrom(hour * 3.6e6 - 1, hour * 3.6e6)),
  );
  fc.assert(
    fc.property(time, (ms) => {
      expect(formatTime(ms)).toBe(new Date(ms).toISOString().replace(/\.\d+/, ""));
    }),
    { numRuns: 3000 },
  );
});
