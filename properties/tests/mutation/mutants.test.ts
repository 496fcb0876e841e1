import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MUTANTS } from "./mutants.ts";

// Hunting them takes minutes and is run by hand, so a change to the source could outdate one unseen.
test("each planted bug still finds the code that it replaces", () => {
  const sourceOf = (file) => readFileSync(new URL(`../../../${file}`, import.meta.url), "utf8");
  const outdated = MUTANTS.filter(({ file, from }) => !sourceOf(file).includes(from));
  expect(outdated).toEqual([]);
});
