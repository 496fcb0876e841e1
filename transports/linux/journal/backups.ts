// Whole journals, taken out of their files or put into a new one.
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Fault } from "../../../runtime/fault.ts";
import { Records } from "../../../runtime/journal/records.ts";
import type { JournalReader } from "../../../runtime/ports/index.ts";
import { findJournal, type Damage } from "../../journal/finding.ts";
import { encodeCommit } from "../../journal/lines.ts";
import { LOG_NAMES } from "../../journal/log-pair.ts";
import { ID_KEY } from "../../journal/released/format.ts";
import { WATCHED_NAMES } from "../../journal/takeover.ts";
import { runBlocking } from "../../journal/work.ts";
import { errnoOf, systemFault } from "../system-fault.ts";
import { settledPosition } from "./lock.ts";
import { bootIdIfKnown, LinuxVolume } from "./volume.ts";

/** Every file that a journal can be read from. */
export function filesOfJournal(file: string): string[] {
  const volume = new LinuxVolume(file);
  return [...LOG_NAMES, ...WATCHED_NAMES].map((name) => volume.pathOf(name));
}

export const hasJournal = (file: string) => filesOfJournal(file).some(existsSync);

/**
 * What a runtime would start from, in memory. It changes nothing, and is safe while a device in
 * another process is writing the files: it then has the commits that are settled.
 */
export function loadJournal(file: string, onDamage: (damage: Damage) => void): JournalReader {
  const cannotRead = (cause: unknown) => systemFault(`read ${file}`, cause);
  if (!hasJournal(file)) throw cannotRead("there is no such file");
  const settledThrough = settledPosition(file);
  const { records, damage, obstacle } = runBlocking(
    findJournal(new LinuxVolume(file), { bootId: bootIdIfKnown(), settledThrough }),
  );
  const hasStarted = settledThrough === undefined && settledPosition(file) !== undefined;
  if (hasStarted) return loadJournal(file, onDamage);
  if (obstacle) throw cannotRead(obstacle);
  if (damage && !damage.lost) throw cannotRead(damage.cause);
  if (damage) onDamage(damage);
  return records;
}

/** Writes one self-contained file, and never over another. */
export function saveJournal(reader: JournalReader, file: string): void {
  if (hasJournal(file)) throw new Fault("ERROR_GENERAL", `cannot write ${file}: it exists already`);
  const records = Records.of({
    entries: reader.entries({}),
    snapshots: reader
      .actors()
      .flatMap((actor) =>
        reader.marks(actor).flatMap(({ seq }) => reader.snapshot(actor, seq) ?? []),
      ),
    // Its own id, so that once restored it overrules any logs that are still there.
    meta: { timeline: reader.meta("timeline") ?? "", [ID_KEY]: randomUUID() },
  });
  const { bytes } = encodeCommit(1, 0, { ...records.contents(), discards: [] });
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, bytes, { flag: "wx", mode: 0o600, flush: true });
  } catch (error) {
    if (errnoOf(error) !== "EEXIST" && existsSync(file)) rmSync(file);
    throw systemFault(`write ${file}`, error);
  }
}
