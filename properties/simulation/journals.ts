import { existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../runtime/fault.ts";
import { saveJournal } from "../../transports/linux/journal/backups.ts";
import type { World } from "../world/world.ts";

/** As a shell takes it. */
export const quoted = (word: string) =>
  /^[\w./@:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** Saves each device's journal, over no other file. Gives a line for each, with the command that opens it. */
export function saveJournals(
  world: World,
  stem: string,
  folder?: string,
  config?: string,
): string[] {
  return world.devices.map(({ host, computer, options }) => {
    try {
      folder ??= mkdtempSync(join(tmpdir(), "stormcell-"));
      const file = unusedFile(join(folder, `${stem}-${host.name.replaceAll("/", "-")}`));
      saveJournal(computer.disk.reader, file);
      const hint = options.services?.length ? "  # add --config FILE, for your modules" : "";
      const rest = config ? ` --config ${quoted(config)}` : hint;
      return `Journal of ${host.name}: stormcell replay ${quoted(file)} --serve${rest}`;
    } catch (error) {
      return `The journal of ${host.name} is not saved: ${messageOf(error)}`;
    }
  });
}

function unusedFile(stem: string): string {
  let file = `${stem}.db`;
  for (let copy = 2; existsSync(file); copy++) file = `${stem}-${copy}.db`;
  return file;
}
