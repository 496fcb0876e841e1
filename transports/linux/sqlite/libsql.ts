import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type Database from "libsql";

const MAPPED_FILES = "/proc/self/maps";

let loaded: typeof Database | undefined;

export const openDatabase = (file: string): Database.Database => new (loaded ??= load())(file);

/**
 * To tell glibc from musl, libsql has Node write a whole diagnostic report, which looks up the name
 * of every open socket's peer and can block for seconds. While it loads, it gets just that answer.
 */
function load(): typeof Database {
  const requireLibsql = () => createRequire(import.meta.url)("libsql") as typeof Database;
  if (!existsSync(MAPPED_FILES)) return requireLibsql();

  const report: { getReport: () => object } = process.report;
  const { getReport } = report;
  const isMusl = readFileSync(MAPPED_FILES, "utf8").includes("/ld-musl-");
  report.getReport = () =>
    isMusl ? { sharedObjects: ["ld-musl-"] } : { header: { glibcVersionRuntime: "any" } };
  try {
    return requireLibsql();
  } finally {
    report.getReport = getReport;
  }
}
