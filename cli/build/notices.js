import { readdirSync, readFileSync, writeFileSync } from "node:fs";

/** Writes the licence of every package that has code in these esbuild outputs. */
export function writeNotices(file, metafiles) {
  const inputs = metafiles.flatMap(({ outputs }) =>
    Object.values(outputs).flatMap((output) => Object.keys(output.inputs)),
  );
  const folders = new Set(
    inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []),
  );
  const notices = [...folders]
    .sort((a, b) => a.localeCompare(b))
    .map((folder) => {
      const { name, version, license, repository } = JSON.parse(
        readFileSync(`${folder}/package.json`, "utf8"),
      );
      const texts = readdirSync(folder).filter((each) => /^(licen[cs]e|notice)/i.test(each));
      const head = `${name} ${version} (${license ?? "see its source"}), ${repository?.url ?? repository}`;
      return [head, ...texts.map((each) => readFileSync(`${folder}/${each}`, "utf8").trim())].join(
        "\n\n",
      );
    });
  writeFileSync(file, `${notices.join(`\n\n${"-".repeat(72)}\n\n`)}\n`);
}
