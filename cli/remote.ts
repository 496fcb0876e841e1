// What the commands that talk to a running device share.
import type { ServiceMap } from "../runtime/calls/typed-calls.ts";
import { connect, DEFAULT_URL, type ClientOptions } from "../transports/client/index.ts";
import { socketUrl } from "../transports/client/socket.ts";
import { UsageError } from "./command.ts";
import { numberFlag, SWITCH, TEXT } from "./flags.ts";

export const REMOTE_FLAGS = { url: TEXT, token: TEXT, timeout: TEXT, json: SWITCH };

export interface RemoteFlags {
  readonly url?: string | undefined;
  readonly token?: string | undefined;
  readonly timeout?: string | undefined;
}

export function remoteOf(flags: RemoteFlags) {
  const url = flags.url ?? process.env["STORMCELL_URL"] ?? DEFAULT_URL;
  if (!isDeviceUrl(url)) throw new UsageError(`expected a URL such as ${DEFAULT_URL}`);
  const timeoutMs = 1000 * (numberFlag("timeout", flags.timeout, 0.001, 86_400) ?? 60);
  return { url, token: flags.token ?? process.env["STORMCELL_TOKEN"], timeoutMs };
}

function isDeviceUrl(url: string): boolean {
  try {
    return ["ws:", "wss:"].includes(socketUrl(url, "/").protocol);
  } catch {
    return false;
  }
}

export function connectTo(flags: RemoteFlags, options: ClientOptions = { reconnect: false }) {
  const { url, ...remote } = remoteOf(flags);
  return connect<ServiceMap>(url, { ...remote, ...options });
}
