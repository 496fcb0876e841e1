// What a first start would take over from Thunder's files, found by the code that does it.
import * as Effect from "effect/Effect";
import { instant, wallTime } from "../machines/contract/index.ts";
import type { DeviceConfig } from "../runtime/config/resolve.ts";
import { pluginFolder } from "../runtime/inheritance/bequests.ts";
import { inheritConfigurations } from "../runtime/inheritance/configurations.ts";
import { ThunderFiles } from "../runtime/inheritance/thunder-files.ts";
import { decodeConfiguration } from "../runtime/service/configuration.ts";
import { applyOverride } from "../runtime/supervisor/overrides.ts";
import { linuxFiles } from "../transports/linux/files.ts";
import { hasJournal } from "../transports/linux/journal/backups.ts";

export async function checkInheritance({ host, entries }: DeviceConfig) {
  const inherited: string[] = [];
  const warnings: string[] = [];
  const { persistentpath, clockstart } = host;
  if (!persistentpath || hasJournal(`${persistentpath}/journal.db`)) return { inherited, warnings };

  const filesIn = (folder: string) =>
    new ThunderFiles(linuxFiles, folder, (warning) => warnings.push(warning));
  const wall = host.clock === "virtual" && clockstart ? Date.parse(clockstart) : Date.now();
  const clock = { now: () => instant(0), wall: () => wallTime(wall) };

  const stored = await Effect.runPromise(inheritConfigurations(filesIn(persistentpath), entries));
  for (const entry of entries) {
    const { callsign, service, configuration } = entry;
    const taken = stored.get(callsign);
    if (taken) inherited.push(`${callsign}: ${taken.summary}`);
    if (!service?.inherit) continue;
    const effective = applyOverride(service, configuration, taken?.override ?? null);
    const config = decodeConfiguration(service, effective);
    const files = filesIn(pluginFolder(persistentpath, entry));
    for (const { summary } of await Effect.runPromise(service.inherit({ config, clock, files })))
      inherited.push(`${callsign}: ${summary}`);
  }
  return { inherited, warnings };
}
