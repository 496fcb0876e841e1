import { Fault } from "../../runtime/fault.ts";
import { asJson } from "../../runtime/inspection/as-json.ts";
import { History } from "../../runtime/inspection/history.ts";
import type { TimelineRow } from "../../runtime/inspection/rows.ts";
import { asStory } from "../../runtime/inspection/story.ts";
import { fromEntry } from "../../runtime/journal/entries.ts";
import { isCursor, linesAfter, seqAt } from "../../runtime/journal/feed.ts";
import { callsignOf } from "../../runtime/kernel/addresses.ts";
import type { JournalReader } from "../../runtime/ports/index.ts";
import { saveJournal } from "../../transports/linux/journal/backups.ts";
import { EXIT, UsageError, type Run } from "../command.ts";
import { integerFlag, parse, SWITCH, TEXT } from "../flags.ts";
import { drained, followJournal } from "../follow-journal.ts";
import { openJournal } from "../journal-source.ts";
import { suggestion } from "../suggestions.ts";
import { print, printError } from "../terminal.ts";
import { timelineTable } from "../timeline.ts";

const FILTERS = { actor: TEXT, event: TEXT, from: TEXT, to: TEXT, last: TEXT };
const FLAGS = {
  ...FILTERS,
  config: TEXT,
  export: TEXT,
  json: SWITCH,
  follow: SWITCH,
  cursor: TEXT,
};
const LINES_AT_ONCE = 500;

type Flags = ReturnType<typeof parse<typeof FLAGS>>["flags"];
type Journal = Awaited<ReturnType<typeof openJournal>>;

export const run: Run = async (args) => {
  const { flags, operands } = parse(args, FLAGS, ["[FILE]"]);
  const [from = 1, through, last = Infinity] = (["from", "to", "last"] as const).map((name) =>
    integerFlag(name, flags[name], 1),
  );
  refuseMisfits(flags);
  const journal = await openJournal(operands[0], flags.config);
  const { file, reader, services } = journal;
  if (flags.follow) {
    await follow(journal, flags, from - 1);
    return EXIT.ok;
  }
  if (flags.export !== undefined) {
    saveJournal(reader, flags.export);
    printError(`wrote ${flags.export}`);
    return EXIT.ok;
  }

  const all = asStory(await new History(reader, services).timeline({ after: from - 1, through }));
  requireMatches(file, reader, all, flags);
  const wanted = all.filter((row) => !row.isAside && isWanted(row, flags)).slice(-last);
  if (!flags.json) {
    const [chosen, firstSeq] = [new Set(wanted), wanted.length === last ? wanted[0]!.seq : 0];
    const shown = all.filter(
      (row) => chosen.has(row) || (row.marks.length > 0 && row.seq > firstSeq),
    );
    print(timelineTable(shown.map((row) => (chosen.has(row) ? row : { ...row, isAside: true }))));
    return EXIT.ok;
  }
  // A row abridges its event, and an export must not.
  const entries = new Map(
    reader.entries({ after: from - 1, through }).map((entry) => [entry.seq, entry]),
  );
  for (const { seq, now, wall, actor, cause, isOutside, outcome } of wanted) {
    const event = asJson(fromEntry(entries.get(seq)!).event);
    print(
      JSON.stringify({
        seq,
        time: new Date(wall),
        now,
        actor,
        event,
        cause,
        isOutside,
        ...outcome,
      }),
    );
  }
  return EXIT.ok;
};

function refuseMisfits(flags: Flags): void {
  if (flags.export !== undefined && Object.keys(FILTERS).some((name) => name in flags))
    throw new UsageError("--export copies the whole journal; filters go with --json");
  const misfits = ["export", "to", "last", ...(flags.json ? ["actor", "event"] : [])];
  const misfit = flags.follow && misfits.find((name) => name in flags);
  if (misfit)
    throw new UsageError(`--${misfit} does not go with --follow${flags.json ? " --json" : ""}`);
  if (flags.cursor === undefined) return;
  if (!flags.follow || "from" in flags)
    throw new UsageError("--cursor needs --follow, and no --from");
  if (!isCursor(flags.cursor))
    throw new UsageError("--cursor takes the cursor of a line of the feed");
}

const isWanted = ({ actor, event }: TimelineRow, flags: Flags) =>
  (flags.actor === undefined || `${actor}/`.startsWith(`${flags.actor}/`)) &&
  event.includes(flags.event ?? "");

/** A filter that nothing in the journal can pass is a mistake, and an empty list would hide it. */
function requireMatches(
  file: string,
  reader: JournalReader,
  rows: readonly TimelineRow[],
  flags: Flags,
): void {
  const { actor, event } = flags;
  const refuse = (what: string) => new Fault("ERROR_GENERAL", `${file} has no ${what}`);
  const actors = reader.actors();
  if (actor !== undefined && !actors.some((each) => `${each}/`.startsWith(`${actor}/`)))
    throw refuse(`actor '${actor}'${suggestion(actor, [...actors.map(callsignOf), ...actors])}`);
  const events = rows.map((row) => row.event);
  if (event !== undefined && rows.length > 0 && !events.some((each) => each.includes(event)))
    throw refuse(
      `event '${event}'${"from" in flags || "to" in flags ? " there" : ""}${suggestion(event, events)}`,
    );
}

async function follow(
  { file, reader: first, services }: Journal,
  flags: Flags,
  after: number,
): Promise<void> {
  requireMatches(file, first, [], flags);
  let { cursor } = flags;
  let hasHead = true;
  await followJournal(file, async (reader, isStopped) => {
    while (!isStopped()) {
      const start = cursor === undefined ? after : seqAt(reader, cursor);
      const lines = linesAfter(reader, start, LINES_AT_ONCE);
      if (lines.length === 0) return;
      cursor = lines.at(-1)!.cursor;
      if (flags.json) print(lines.map((line) => JSON.stringify(line)).join("\n"));
      else {
        const rows = await new History(reader, services).timeline({
          after: start,
          through: lines.at(-1)!.seq,
        });
        const text = timelineTable(
          asStory(rows).filter((row) => row.marks.length > 0 || isWanted(row, flags)),
          { hasHead },
        );
        if (text) print(text);
        hasHead = false;
      }
      await drained();
    }
  });
}
