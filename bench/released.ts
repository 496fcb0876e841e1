// The last release, built from the repository's history, as a peer.
import { execSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const RELEASE = "62d1b83";

/** Gives its command. The first call builds it, which takes a minute. */
export function releasedCommand() {
  const root = fileURLToPath(new URL("..", import.meta.url));
  const folder = `${root}node_modules/.cache/stormcell-${RELEASE}`;
  if (!existsSync(`${folder}/dist/cli.js`)) {
    mkdirSync(folder, { recursive: true });
    execSync("tar -x", {
      cwd: folder,
      input: execSync(`git archive ${RELEASE}`, { cwd: root, maxBuffer: 1e9 }),
    });
    execSync("npm run -s build", { cwd: folder });
  }
  return [process.execPath, `${folder}/dist/cli.js`];
}
