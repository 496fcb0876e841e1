// Disks that fill, turn read-only, fail or dawdle.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { requirePrograms } from "./lab.ts";
import { Program } from "./program.ts";
import { scratch } from "./scratch.ts";

/** A small file system that only `host` sees. */
export async function mountDisk(lab, host, size = "4m") {
  const path = lab.files.path(`disk-${host.pid}`);
  mkdirSync(path);
  await host.run(["mount", "-t", "tmpfs", "-o", `size=${size}`, "tmpfs", path]);
  return {
    path,
    fill: () =>
      host.start(["dd", "if=/dev/zero", `of=${path}/ballast`, "bs=4k", "count=2048"]).exited,
    free: () => host.run(["rm", `${path}/ballast`]),
    remount: (mode) => host.run(["mount", "-o", `remount,${mode}`, path]),
  };
}

/** A prefix that delays each sync, and lists it in `trace`. The program keeps its pid. */
export const withSyncsOf = (ms, trace = "/dev/null") => [
  ..."strace -D -f --seccomp-bpf -e trace=fsync,fdatasync -e".split(" "),
  `inject=fsync,fdatasync:delay_enter=${ms}ms`,
  `--output=${trace}`,
];

/** The thread of each sync in a trace, but for those of the standard streams at exit. */
export const threadsIn = (trace) =>
  [...readFileSync(trace, "utf8").matchAll(/^(\d+) +\w+\((?![12]\b)/gm)].map(([, id]) =>
    Number(id),
  );

export async function healthOf(device) {
  const response = await fetch(`${device.url}/healthz`);
  return { http: response.status, ...(await response.json()) };
}

/** Builds `disk-shim.c`. Gives a function from its settings to the options of a program. */
export async function buildShim(skip) {
  requirePrograms(skip, ["cc"]);
  const library = scratch().path("disk-shim.so");
  const source = join(import.meta.dirname, "disk-shim.c");
  await new Program(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"]).succeed();
  return (settings) => ({ env: { LD_PRELOAD: library, ...settings } });
}
