// Puts the journal, the core and the server together on a real machine. The port is bound before any
// service starts, and whatever has been opened is closed in reverse.
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join, resolve } from "node:path";
import { isLoopback } from "../machines/values/hosts.ts";
import type { DeviceConfig } from "../runtime/config/resolve.ts";
import type { Attribution } from "../runtime/kernel/attribution.ts";
import { createLogger } from "../runtime/logger.ts";
import type { Ports, Storage } from "../runtime/ports/index.ts";
import { RuntimeCore } from "../runtime/runtime.ts";
import type { StatelyInspector } from "../transports/inspection/stately-inspector.ts";
import { createLinuxPorts } from "../transports/linux/index.ts";
import { memoryStorage } from "../transports/journal/memory.ts";
import { fileStorage } from "../transports/linux/journal/storage.ts";
import { attach } from "../transports/server/attach.ts";
import { deviceGateway } from "../transports/server/device-gateway.ts";
import { listen } from "../transports/server/listener.ts";

const LONGEST_HOLD_MS = 2000;

export interface LinuxOptions {
  /** Replaces the real machine's ports, such as `log` or `storage`. */
  readonly ports?: Partial<Ports> | undefined;
  /** The embedding program's own server to attach to, or `false` to open no port at all. */
  readonly server?: Server | false | undefined;
  /** An inspector of `@statelyai/inspect`, to be told of every actor. */
  readonly inspector?: StatelyInspector | undefined;
  /** Calls off the start: what has started is stopped, and the promise rejects with the reason. */
  readonly signal?: AbortSignal | undefined;
}

/** What `serve` asks for besides, because the process is its own and nobody is there to mend things. */
export interface DaemonOptions {
  /** Starts the services though `binding` is not there yet, and listens once it is. */
  readonly waitsForBinding?: boolean;
  readonly attribution?: Attribution | undefined;
  /** Called before any service starts. */
  readonly onCore?: (core: RuntimeCore) => void;
}

export interface LinuxRuntime {
  readonly core: RuntimeCore;
  readonly url: string | undefined;
  /** Resolves once `url` answers, or with false if it never will. */
  readonly listening: Promise<boolean>;
  close(): Promise<void>;
}

/** Puts a runtime together on this machine and starts it. If that fails, nothing is left open. */
export async function startOnLinux(
  config: DeviceConfig,
  { ports: given, server, inspector, signal }: LinuxOptions,
  { waitsForBinding, attribution, onCore }: DaemonOptions = {},
): Promise<LinuxRuntime> {
  const { persistentpath } = config.host;
  const ports = { ...createLinuxPorts(persistentpath && resolve(persistentpath)), ...given };
  const store = (ports.storage ?? defaultStorage(config, ports)).open();
  const closers: (() => unknown)[] = [() => store.close()];
  let closing: Promise<void> | undefined;
  const close = () =>
    (closing ??= (async () => {
      for (const closer of closers.toReversed()) await closer();
    })());

  try {
    const waitLog = waitsForBinding ? createLogger(ports.log, "server") : undefined;
    const listener = server === undefined ? await listen(config.host, waitLog) : undefined;
    if (listener) closers.push(() => listener.close());
    const port =
      listener?.port ?? (server ? (server.address() as AddressInfo | null)?.port : undefined);
    const core = new RuntimeCore({
      config: { ...config, host: { ...config.host, port: port ?? config.host.port } },
      ports: { ...ports, storage: { open: () => store } },
      attribution,
    });
    onCore?.(core);
    closers.push(() => core.close());
    const gateway = deviceGateway(core);
    if (inspector)
      closers.push(
        (await import("../transports/inspection/stately.ts")).feedInspector(core, inspector),
      );
    // Requests wait for the services, but not for a slow one: it shows as inactive meanwhile.
    const impatience = listener && setTimeout(() => listener.serve(gateway), LONGEST_HOLD_MS);
    closers.push(() => clearTimeout(impatience));
    await unlessAborted(core.start(), signal);
    clearTimeout(impatience);

    if (listener) {
      listener.serve(gateway);
      explainAccess(config, ports);
    } else if (server) {
      // Clients hear of the shutdown before their connections close.
      closers.unshift(() => gateway.close(), attach(server, gateway));
    }
    const listening = listener?.listening ?? Promise.resolve(false);
    return { core, url: listener?.url, listening, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function unlessAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

function defaultStorage({ host }: DeviceConfig, { log }: Pick<Ports, "log">): Storage {
  if (host.persistentpath !== undefined)
    return fileStorage(join(host.persistentpath, "journal.db"));
  createLogger(log, "journal").warn(
    'the config has no "persistentpath", so nothing will survive a restart',
  );
  return memoryStorage();
}

function explainAccess({ host, token }: DeviceConfig, ports: Pick<Ports, "log">): void {
  if (token !== undefined || isLoopback(host.binding) || host.binding === "localhost") return;
  const log = createLogger(ports.log, "server");
  if (host.insecure)
    log.warn('"insecure" is set: anyone who can reach the port controls this device');
  else
    log.info(
      'remote callers reach DIAL and /healthz only; "token", "tokenfile" or "insecure" opens the rest',
    );
}
