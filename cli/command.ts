import { parseArgs } from "node:util";
import { printable } from "../transports/codecs/printable.ts";

export const EXIT = { ok: 0, failure: 1, usage: 2, config: 78 } as const;

export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Takes the arguments after the command's name, and resolves to the exit code. */
export type Run = (args: string[]) => Promise<number>;

interface Flag {
  readonly type: "string" | "boolean";
  readonly short?: string;
}

type Values<Options extends Readonly<Record<string, Flag>>> = {
  readonly [Name in keyof Options]?: Options[Name]["type"] extends "string" ? string : boolean;
};

/** Parses a command's arguments. `operands` names them in order; `[NAME]` may be left out. */
export function parse<const Options extends Readonly<Record<string, Flag>>>(
  args: string[],
  options: Options,
  operands: readonly string[] = [],
): { flags: Values<Options>; operands: string[] } {
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    const missing = operands.slice(positionals.length).find((name) => !name.startsWith("["));
    if (missing) throw new Error(`${missing} is missing`);
    if (positionals.length > operands.length)
      throw new Error(`unexpected argument '${positionals[operands.length]}'`);
    return { flags: values as Values<Options>, operands: positionals };
  } catch (error) {
    // Node goes on to explain `--`, which is rarely the matter.
    throw new UsageError((error as Error).message.replace(/\. To specify.*/s, ""));
  }
}

export function numberFlag(
  name: string,
  text: string | undefined,
  min: number,
  max: number,
): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`--${name} takes a number from ${min} to ${max}`);
}

export function integerFlag(
  name: string,
  text: string | undefined,
  min: number,
  max: number,
): number | undefined {
  if (text === undefined || /^\d+$/.test(text)) return numberFlag(name, text, min, max);
  throw new UsageError(`--${name} takes a whole number from ${min} to ${max}`);
}

export function choiceFlag<const Value extends string>(
  name: string,
  text: string | undefined,
  values: readonly Value[],
) {
  const value = values.find((each) => each === text);
  if (text === undefined || value) return value;
  throw new UsageError(`--${name} takes one of: ${values.join(", ")}`);
}

/** Lines may hold text from a device, which must not steer the terminal. */
const asLines = (text: string) => `${text.split("\n").map(printable).join("\n")}\n`;
export const print = (text: string) => void process.stdout.write(asLines(text));
export const printError = (text: string) => void process.stderr.write(asLines(text));

/** Resolves on the first SIGINT or SIGTERM. A second one, a moment later, ends the process at once. */
export function untilStopped(): Promise<NodeJS.Signals> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    const onSignal = (signal: NodeJS.Signals) => {
      // npm passes on the Ctrl-C that the terminal has also sent.
      if (performance.now() - (firstAtMs ??= performance.now()) > 500) process.exit(EXIT.failure);
      resolve(signal);
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}
