import { expect, test, vi } from "vitest";
import { openDatabase } from "./libsql.ts";

vi.mock("node:fs", async (original) => {
  const fs = await original();
  const elsewhere = (path) => path.replace(/^\/proc\//, "/proc/absent/");
  return {
    ...fs,
    existsSync: (path) => fs.existsSync(elsewhere(path)),
    readFileSync: (path, options) => fs.readFileSync(elsewhere(path), options),
  };
});

test("SQLite loads where there is no /proc, as in a chroot", () => {
  const database = openDatabase(":memory:");
  expect(database.prepare("SELECT 1").raw().all([])).toEqual([[1]]);
  database.close();
});
