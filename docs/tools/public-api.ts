// The report of the public API: every declaration that the four entry points reach, and the command.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { COMMANDS } from "../../cli/commands.ts";
import manifest from "../../package.json" with { type: "json" };

/** A machine's or a service's inferred type runs to pages. The charts and api.md cover those. */
const INFERRED =
  /^(export declare const \w+): (import\("xstate"\)\.StateMachine|import\("[^"]+"\)\.Service|\{\n +Controller:)[^]*/;

type Named = readonly [file: string, name: string];

/** tsc starts each statement in the first column, and that is all the parsing needed. */
function readDeclarations(file: string) {
  const statements = readFileSync(file, "utf8")
    .replace(/^ *\/\*\*[^]*?\*\/\n/gm, "")
    .split(/\n(?=[a-z])/);
  const resolve = (path: string) => join(dirname(file), path.replace(/\.ts$/, ".d.ts"));
  const module = {
    own: new Map<string, string>(),
    borrowed: new Map<string, Named>(),
    exported: [] as string[],
    stars: [] as string[],
  };
  for (const statement of statements) {
    const isExported = statement.startsWith("export");
    const [, names, from] =
      /^(?:import|export)(?: type)? (\*|\{[^}]*\})(?: from "(\.[^"]*)")?;/.exec(statement) ?? [];
    const [, declared] =
      /^(?:export )?(?:declare )?(?:const|function|class|interface|type) (\w+)/.exec(statement) ??
      [];
    const listed = names?.replace(/\btype /g, "").match(/\w+/g) ?? [];
    if (names === "*" && from) module.stars.push(resolve(from));
    if (from) for (const name of listed) module.borrowed.set(name, [resolve(from), name]);
    if (declared)
      module.own.set(
        declared,
        (module.own.get(declared) ?? "") + `${statement.trimEnd().replace(INFERRED, "$1;")}\n`,
      );
    if (isExported) module.exported.push(...(declared ? [declared] : listed));
  }
  return module;
}

function exportsOf(file: string): Named[] {
  const { exported, stars } = readDeclarations(file);
  return [...exported.map((name): Named => [file, name]), ...stars.flatMap(exportsOf)];
}

/** Adds the declaration of a name, and those of all the names that it uses. */
function collect([file, name]: Named, found: Map<string, string>): void {
  const { own, borrowed, stars } = readDeclarations(file);
  const text = own.get(name);
  const elsewhere =
    borrowed.get(name) ?? stars.flatMap(exportsOf).find(([, each]) => each === name);
  if (text === undefined) return elsewhere && collect(elsewhere, found);
  if (found.has(`${name} ${file}`)) return;
  found.set(
    `${name} ${file}`,
    text.replace(/^(export )?(declare )?/gm, "").replace(/import\("\.[^"]*"\)\./g, ""),
  );
  for (const used of new Set(text.match(/\b[A-Z]\w+|(?<=typeof )\w+/g))) {
    if (own.has(used) || borrowed.has(used)) collect([file, used], found);
  }
}

export function publicApiReport(): string {
  const folder = mkdtempSync(join(tmpdir(), "stormcell-types-"));
  try {
    execFileSync("npx", ["tsc", "-p", "cli/build/declarations.json", "--outDir", folder], {
      stdio: "inherit",
    });
    const found = new Map<string, string>();
    const entries = Object.entries(manifest.exports).flatMap(([path, target]) => {
      if (typeof target === "string") return [];
      const exported = exportsOf(target.types.replace("./dist/types", folder));
      for (const each of exported) collect(each, found);
      return [
        `== ${join(manifest.name, path)}`,
        ...[...new Set(exported.map(([, name]) => name))].sort(),
        "",
      ];
    });
    const commands = Object.entries(COMMANDS).map(
      ([name, { usage, options = {} }]) => `${name} ${usage}: ${Object.keys(options).join(", ")}`,
    );
    const declarations = [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, text]) => text);
    const head =
      "Written by `npm run docs` and compared by CI. Removing or changing a line here breaks users.\n";
    return [
      head,
      ...entries,
      "== the command",
      ...commands,
      "",
      "== declarations",
      ...declarations,
    ].join("\n");
  } finally {
    rmSync(folder, { recursive: true });
  }
}
