import { expect, test } from "vitest";
import { table } from "./table.ts";

test("lines up more rows than a call can have arguments", () => {
  const rows = Array.from({ length: 300_000 }, (_, index) => [`${index}`, "entry"]);
  expect(table(rows).split("\n", 2)).toEqual(["0       entry", "1       entry"]);
});
