// What the commands that read a journal share.
import { join } from "node:path";
import { builtinServices } from "../actors/index.ts";
import { loadConfig } from "../assembly/config/load-config.ts";
import { journalFileAt, readJournalFile } from "../transports/linux/journal/journal-file.ts";
import { printError } from "./terminal.ts";

export { journalFileAt };

/**
 * Opens a journal file, a feed, or the folder that has a journal: by default the config's, else the default
 * device's. The config also brings the classes of its modules.
 */
export async function openJournal(given: string | undefined, configFile: string | undefined) {
  const builtins = Object.values(builtinServices);
  const config = configFile === undefined ? undefined : await loadConfig(configFile, builtins);
  const file = journalFileAt(
    given ?? config?.host.persistentpath ?? join(".stormcell", "journal.db"),
  );
  const services = [
    ...(config?.entries.flatMap(({ service }) => service ?? []) ?? []),
    ...builtins,
  ];
  const reader = readJournalFile(file, ({ cause, lost = [] }) => {
    const outcome =
      lost.length > 0 ? `may be shown wrongly: ${lost.join(", ")}` : "no state is lost";
    printError(`stormcell: ${file} is damaged (${cause}); ${outcome}`);
  });
  return { file, services, reader, config };
}
