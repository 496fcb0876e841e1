import { spawn } from "node:child_process";
import { openSocket, socketUrl } from "../../transports/client/socket.ts";
import { systemFault } from "../../transports/linux/system-fault.ts";
import { EXIT, UsageError, type Run } from "../command.ts";
import { pagePort, parse, SWITCH, TEXT } from "../flags.ts";
import { remoteOf } from "../remote.ts";
import { startBridge } from "../stately-bridge.ts";
import { offerPage, print } from "../terminal.ts";

const HOSTED_INSPECTOR = "https://stately.ai/inspect";

export const run: Run = async (args) => {
  const { flags, operands } = parse(
    args,
    { token: TEXT, port: TEXT, inspector: TEXT, open: SWITCH },
    ["[URL]"],
  );
  const { url, token, timeoutMs } = remoteOf({ ...flags, url: operands[0] });
  const port = pagePort(flags.port);
  const page = flags.inspector ?? HOSTED_INSPECTOR;
  if (!/^https?:\/\//.test(page) || !URL.canParse(page))
    throw new UsageError("--inspector takes an http or https URL");

  print(
    `The device's states, contexts and events will go to a hosted page: ${page}\n` +
      `Nothing is sent until you open the link below. The device's own /inspector/ page needs no third party.\n`,
  );
  const openFeed = (onMessage?: (text: string) => void) =>
    openSocket(socketUrl(url, "/inspector/events", token), { timeoutMs, onMessage });
  // A device that is down, or refuses the token, is reported here and not in the browser.
  (await openFeed()).close();

  const bridge = await startBridge(new URL(page), port, openFeed).catch((error: unknown) => {
    throw systemFault(`listen on port ${port}`, error);
  });
  const stopped = offerPage(bridge.url);
  if (flags.open)
    spawn("xdg-open", [bridge.url], { stdio: "ignore", detached: true })
      .on("error", () => print("There is no xdg-open here."))
      .unref();
  await stopped;
  bridge.close();
  return EXIT.ok;
};
