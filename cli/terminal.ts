import { printable } from "../transports/codecs/printable.ts";
import { EXIT } from "./command.ts";

/** npm passes on the Ctrl-C that the terminal has also sent. So soon after, it is the same one. */
const ECHO_MS = 500;

/** Lines may hold text from a device, which must not steer the terminal. */
const asLines = (text: string) => `${text.split("\n").map(printable).join("\n")}\n`;
export const print = (text: string) => void process.stdout.write(asLines(text));
export const printError = (text: string) => void process.stderr.write(asLines(text));

/** Resolves on the first SIGINT or SIGTERM. A second one, a moment later, ends the process at once. */
export function untilStopped(): Promise<NodeJS.Signals> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    const onSignal = (signal: NodeJS.Signals) => {
      firstAtMs ??= performance.now();
      if (performance.now() - firstAtMs > ECHO_MS) process.exit(EXIT.failure);
      resolve(signal);
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}

/** Says where a page is served, and resolves when the user has had enough. */
export function offerPage(url: string): Promise<NodeJS.Signals> {
  const stopped = untilStopped();
  print(`Open ${url} in a browser. Ctrl-C stops.`);
  return stopped;
}
