// koffi: the files that load it, and one platform's machine code.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import lock from "../../../package-lock.json" with { type: "json" };
import { compileKoffi } from "./compile-koffi.js";

/** By `--arch` and `--libc`. `triplet` is the folder in which koffi looks for its binary. */
export const PLATFORMS = {
  "arm glibc": { arch: "arm", triplet: "linux_armhf" },
  "arm musl": { arch: "arm", triplet: "musl_armhf" },
  "arm64 glibc": { arch: "arm64", triplet: "linux_arm64" },
  "arm64 musl": { arch: "arm64", triplet: "musl_arm64" },
  "x64 glibc": { arch: "x64", triplet: "linux_x64" },
  "x64 musl": { arch: "x64", triplet: "musl_x64" },
};

const LOADER = /^(src\/koffi\/)?(index|src\/static)\.cjs$/;
const PAPERS = /^(package\.json|licen[cs]e.*)$/i;

export function writeNativePackages(folder, { platform, compilesKoffi }) {
  const { arch, triplet } = platform;
  const files = readdirSync("node_modules/koffi", { recursive: true });
  for (const file of files.filter((each) => LOADER.test(each) || PAPERS.test(each)))
    cpSync(join("node_modules/koffi", file), join(folder, "koffi", file));

  const koffi = join(folder, "koffi/build/koffi", triplet);
  mkdirSync(koffi, { recursive: true });
  if (compilesKoffi) return compileKoffi(arch, join(koffi, "koffi.node"));
  withPackage(`@koromix/koffi-linux-${arch}`, (source) => {
    if (!existsSync(join(source, triplet)))
      throw new Error(`koffi has no binary for ${triplet}: set $CXX, and add --compile-koffi`);
    cpSync(join(source, triplet), koffi, { recursive: true });
  });
}

/** npm installs only this machine's binaries. Another's are fetched, and checked against the lock. */
function withPackage(name, use) {
  const installed = `node_modules/${name}`;
  if (existsSync(installed)) return use(installed);
  const { version, integrity } = lock.packages[installed];
  const cwd = mkdtempSync(join(tmpdir(), "stormcell-"));
  try {
    const args = ["pack", "--json", "--prefer-offline", `${name}@${version}`];
    const [packed] = JSON.parse(execFileSync("npm", args, { cwd, encoding: "utf8" }));
    if (packed.integrity !== integrity)
      throw new Error(`${name} is not as package-lock.json has it`);
    execFileSync("tar", ["-xzf", packed.filename, "--no-same-owner"], { cwd });
    use(join(cwd, "package"));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
