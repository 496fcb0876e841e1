import { EXIT, integerFlag, parse, print, printError, untilStopped, type Run } from "../command.ts";
import { connectTo, REMOTE_FLAGS } from "../remote.ts";

/** What the Controller's `all` carries in Stormcell and Thunder R5. */
interface Mirrored {
  readonly callsign: string;
  readonly event: string;
  readonly params?: unknown;
}

export const run: Run = async (args) => {
  const { flags, operands } = parse(args, { ...REMOTE_FLAGS, count: { type: "string" } }, [
    "CALLSIGN",
    "[EVENT]",
  ]);
  const [callsign = "", only] = operands;
  let left = integerFlag("count", flags.count, 1, Number.MAX_SAFE_INTEGER) ?? Infinity;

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
    await client.request(`Controller.1.status@${callsign}`);
    const events = only
      ? [only]
      : callsign === "Controller"
        ? ["statechange", "subsystemchange"]
        : [];
    for (const event of events)
      await client.subscribe(callsign, event, (params) => show(event, params));
    if (events.length === 0) {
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
