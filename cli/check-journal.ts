// `check --journal`: whether this build and this config would open what a device has stored.
import type { DeviceConfig } from "../runtime/config/resolve.ts";
import { callsignOf } from "../runtime/kernel/addresses.ts";
import { tryRestoring } from "../runtime/supervisor/restorability.ts";
import { loadJournal } from "../transports/linux/journal/backups.ts";
import { journalFileAt } from "./journal-source.ts";

export function checkJournal(place: string, { entries }: DeviceConfig) {
  const file = journalFileAt(place);
  let damage: { cause: string; lost?: readonly string[] } | undefined;
  const reader = loadJournal(file, (found) => (damage = found));
  const verdicts = [...tryRestoring(reader, entries)];
  const refused = verdicts.flatMap(([actor, cause]) => (cause ? { actor, cause } : []));
  const restored = verdicts.filter(([, cause]) => !cause).map(([actor]) => actor);
  const unused = reader.actors().filter((actor) => !verdicts.some(([tried]) => tried === actor));
  return { file, opens: refused.length === 0, restored, refused, unused, damage };
}

/** The callsigns that the device's journal has data of, and the config has no entry for. */
export function departedCallsigns(place: string | undefined, { entries }: DeviceConfig): string[] {
  if (place === undefined) return [];
  try {
    const stored = new Set(
      loadJournal(journalFileAt(place), () => {})
        .actors()
        .map(callsignOf),
    );
    return [...stored].filter(
      (callsign) => !entries.some((entry) => callsignOf(entry.callsign) === callsign),
    );
  } catch {
    // There is none yet, or it is another user's. `--journal` is for what is wrong with one.
    return [];
  }
}

export function describeJournal(verdict: ReturnType<typeof checkJournal>): string {
  const { file, opens, restored, refused, unused, damage } = verdict;
  return [
    opens
      ? `${file} opens, with ${restored.length} actors.`
      : `${file} does not open whole:\n  ${refused.map(({ cause }) => cause).join("\n  ")}`,
    damage && `It is damaged (${damage.cause}), and would be healed.`,
    damage?.lost?.length && `These may have lost some of their state: ${damage.lost.join(", ")}`,
    unused.length && `Stored, but of no use to this config: ${unused.join(", ")}`,
  ]
    .filter(Boolean)
    .join("\n");
}
