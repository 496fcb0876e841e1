import {
  LOG_LEVELS,
  type LogLevel,
  type LogRecord,
  type LogSink,
} from "../../runtime/ports/index.ts";
import { printable } from "../codecs/printable.ts";

export interface LogOptions {
  readonly level?: LogLevel | undefined;
  /** `text` on a terminal and `json` elsewhere, by default. */
  readonly format?: "text" | "json" | undefined;
  readonly stream?: { write(text: string): unknown; readonly isTTY?: boolean };
}

/** Writes a line for each record, to standard error by default. */
export function createLogSink({
  level = "info",
  format,
  stream = process.stderr,
}: LogOptions = {}): LogSink {
  const isText = format ? format === "text" : stream.isTTY;
  const inColour = stream.isTTY === true && !process.env["NO_COLOR"];
  return (record) => {
    if (LOG_LEVELS.indexOf(record.level) < LOG_LEVELS.indexOf(level)) return;
    const time = new Date().toISOString();
    stream.write(`${isText ? asText(record, time, inColour) : asJson(record, time)}\n`);
  };
}

function asJson({ level, source, message, fields }: LogRecord, time: string): string {
  const head = { time, level, source, message };
  return JSON.stringify({ ...head, ...fields, ...head });
}

const COLOURS = { debug: 90, info: 36, warn: 33, error: 31 } as const;

function asText(
  { level, source, message, fields = {} }: LogRecord,
  time: string,
  inColour: boolean,
) {
  const paint = (colour: number, text: string) =>
    inColour ? `\x1b[${colour}m${text}\x1b[0m` : text;
  const details = Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(
      ([key, value]) =>
        `${key}=${/^[\w.:/@+-]+$/.test(`${value}`) ? value : JSON.stringify(value)}`,
    );
  return [
    paint(COLOURS.debug, time.slice(11, 23)),
    paint(COLOURS[level], level.padEnd(5)),
    `${source}:`,
    printable(message),
    ...details.map((detail) => paint(COLOURS.debug, printable(detail))),
  ].join(" ");
}
