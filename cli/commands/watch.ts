import { EXIT, type Run } from "../command.ts";
import { integerFlag, parse, TEXT } from "../flags.ts";
import { connectTo, REMOTE_FLAGS } from "../remote.ts";
import { print, printError, untilStopped } from "../terminal.ts";

/** What the Controller's `all` carries in Stormcell and Thunder R5. */
interface Mirrored {
  readonly callsign: string;
  readonly event: string;
  readonly params?: unknown;
}

/** The Controller's own notifications, which `all` does not carry under its callsign. */
const CONTROLLER_EVENTS = ["statechange", "subsystemchange"];

export const run: Run = async (args) => {
  const { flags, operands } = parse(args, { ...REMOTE_FLAGS, count: TEXT }, [
    "CALLSIGN",
    "[EVENT]",
  ]);
  const [callsign = "", only] = operands;
  let left = integerFlag("count", flags.count, 1) ?? Infinity;

  let isWatching = false;
  const client = await connectTo(flags, { onStatus: (status) => isWatching && printError(status) });
  let finish = () => {};
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const show = (event: string, params: unknown) => {
    if (left-- <= 0) return;
    const time = new Date().toISOString();
    const line = [time, `${callsign}.${event}`, JSON.stringify(params)].filter(Boolean).join(" ");
    print(flags.json ? JSON.stringify({ time, callsign, event, params }) : line);
    if (left === 0) finish();
  };

  try {
    // This fails for a misspelt callsign, which `all` would simply never mention.
    await client.request(`Controller.1.status@${callsign}`);
    if (only || callsign === "Controller") {
      for (const event of only ? [only] : CONTROLLER_EVENTS)
        await client.subscribe(callsign, event, (params) => show(event, params));
    } else {
      await client.subscribe("Controller", "all", (mirrored: Mirrored) => {
        if (mirrored.callsign === callsign) show(mirrored.event, mirrored.params);
      });
    }
    isWatching = true;
    const stopped = untilStopped();
    printError(`watching ${callsign}; Ctrl-C stops`);
    await Promise.race([stopped, finished]);
    return EXIT.ok;
  } finally {
    client.close();
  }
};
