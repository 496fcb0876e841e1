import { resolve } from "node:path";
import { builtinCatalogue } from "../../actors/catalogue.ts";
import { Controller } from "../../actors/controller/index.ts";
import { loadConfig } from "../../assembly/config/load-config.ts";
import { startOnLinux } from "../../assembly/linux-runtime.ts";
import type { DeviceConfig } from "../../runtime/config/resolve.ts";
import { createLogger } from "../../runtime/logger.ts";
import { LOG_LEVELS } from "../../runtime/ports/index.ts";
import { keepCapabilitiesFromChildren } from "../../transports/linux/capabilities.ts";
import { createLogSink } from "../../transports/linux/log.ts";
import { connectToSystemd } from "../../transports/linux/systemd.ts";
import { banner } from "../banner.ts";
import { EXIT } from "../command.ts";
import { prepareDefaultDevice } from "../default-device/index.ts";
import { choiceFlag, integerFlag, parse } from "../flags.ts";
import { tuneHeap } from "../heap.ts";
import { Strays } from "../strays.ts";
import { print, untilStopped } from "../terminal.ts";

const LAST_WORDS_MS = 1000;

export async function run(args: string[], onReady?: () => void): Promise<number> {
  const { flags } = parse(args, {
    config: { type: "string", short: "c" },
    strict: { type: "boolean" },
    port: { type: "string" },
    state: { type: "string" },
    "log-level": { type: "string" },
    "log-format": { type: "string" },
  });
  const port = integerFlag("port", flags.port, 0, 65_535);
  const sink = createLogSink({
    level: choiceFlag("log-level", flags["log-level"], LOG_LEVELS),
    format: choiceFlag("log-format", flags["log-format"], ["text", "json"]),
  });
  const withFlags = ({ host, ...rest }: DeviceConfig): DeviceConfig => ({
    ...rest,
    host: {
      ...host,
      port: port ?? host.port,
      ...(flags.state && { persistentpath: resolve(flags.state) }),
    },
  });
  const stop = new AbortController();
  const stopped = untilStopped().finally(() => stop.abort());
  const log = createLogger(sink, "runtime");
  const systemd = connectToSystemd(log);
  const strays = new Strays(log);
  keepCapabilitiesFromChildren();

  const demo = flags.config === undefined ? await prepareDefaultDevice() : undefined;
  try {
    const { modules, ...config } = await loadConfig(demo?.config ?? flags.config!, [Controller], {
      isLenient: !flags.strict,
      catalogue: builtinCatalogue,
    });
    const runtime = await startOnLinux(
      withFlags(config),
      { ports: { log: sink }, signal: stop.signal },
      {
        waitsForBinding: true,
        attribution: modules.length > 0 ? strays.attribution : undefined,
        onCore: (core) => strays.watch(core, modules),
      },
    );
    const announced = runtime.listening.then((isListening) => {
      if (!isListening) return;
      log.info("listening", { url: runtime.url });
      print(banner(runtime, demo?.standIns));
    });
    // Unless the port is still waited for, its news comes before the slow work below.
    await Promise.race([announced, Promise.resolve()]);
    systemd.ready();
    onReady?.();
    tuneHeap();

    log.info("stopping", { signal: await stopped });
    systemd.stopping();
    await runtime.close();
    return EXIT.ok;
  } catch (error) {
    if (error === stop.signal.reason) return EXIT.ok;
    throw error;
  } finally {
    await demo?.close();
    // A module may have left a timer or a socket that would keep the process for ever.
    setTimeout(() => process.exit(), LAST_WORDS_MS).unref();
  }
}
