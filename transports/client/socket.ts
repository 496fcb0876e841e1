import { ConnectionError } from "./errors.ts";

const CLOSE_GRACE_MS = 500;

/** The longest that a timer can wait is 24.8 days. Given more, it fires at once. */
export const timerDelay = (ms: number) => Math.min(ms, 2 ** 31 - 1);

/** Takes `host:port` or any http or ws URL, and gives the WebSocket URL of `path` on that device. */
export function socketUrl(address: string, path: string, token?: string): URL {
  const text = /^\w+:\/\//.test(address) ? address : `ws://${address}`;
  const url = new URL(text.replace(/^http/i, "ws"));
  if (!url.pathname.startsWith(path)) url.pathname = path;
  if (token !== undefined) url.searchParams.set("token", token);
  return url;
}

export interface SocketOptions {
  readonly protocol?: string;
  readonly timeoutMs: number;
  /** Given here, because the first message can come before the promise's continuation runs. */
  readonly onMessage?: ((text: string) => void) | undefined;
}

/** Opens a WebSocket with whatever this platform has. Rejects with a `ConnectionError`. */
export async function openSocket(
  url: URL,
  { protocol, timeoutMs, onMessage }: SocketOptions,
): Promise<WebSocket> {
  const isNode = typeof process !== "undefined" && process.versions?.node !== undefined;
  const Socket = isNode ? ((await import("ws")).default as unknown as typeof WebSocket) : WebSocket;
  const socket = new Socket(url, protocol);
  socket.addEventListener("message", ({ data }) => onMessage?.(String(data)));
  return new Promise((resolve, reject) => {
    // The URL's query is left out, because the token is in it.
    const fail = (cause: string) => {
      clearTimeout(deadline);
      reject(new ConnectionError("CONNECTION_FAILED", `cannot connect to ${url.host}: ${cause}`));
    };
    const deadline = setTimeout(() => {
      fail(`no answer in ${timeoutMs} ms`);
      socket.close();
    }, timerDelay(timeoutMs));
    socket.addEventListener("error", (event) => fail(explain((event as ErrorEvent).message)));
    socket.addEventListener("open", () => {
      clearTimeout(deadline);
      resolve(socket);
    });
  });
}

/** Closes a socket without letting a peer that never answers keep a Node process alive. */
export function abandon(socket: WebSocket & { terminate?(): void }): void {
  socket.close();
  if (socket.terminate) setTimeout(() => socket.terminate?.(), CLOSE_GRACE_MS).unref();
}

function explain(message: string | undefined): string {
  if (message?.includes("ECONNREFUSED")) return "nothing is listening there";
  if (message?.endsWith(": 401")) return "the token is missing or wrong";
  if (message?.endsWith(": 403")) return "the device refuses this caller; its log says why";
  return message || "the connection was refused";
}
