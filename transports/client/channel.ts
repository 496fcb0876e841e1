import { ConnectionError, RpcError } from "./errors.ts";
import { abandon, openSocket, timerDelay } from "./socket.ts";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
const MAX_PENDING_CALLS = 65_536;

export interface ChannelOptions {
  readonly url: URL;
  readonly timeoutMs: number;
  readonly keepAliveMs: number;
  readonly reconnect: boolean;
  onNotification(method: string, params: unknown): void;
  onStatus(status: "connected" | "disconnected"): void;
}

interface Pending {
  /** Set until it has been sent. A call that may have reached the server is never sent again. */
  unsent: string | undefined;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** JSON-RPC over a WebSocket that comes back by itself. */
export class Channel {
  readonly #options: ChannelOptions;
  readonly #answers = new Set<Promise<unknown>>();
  readonly #pending = new Map<number, Pending>();
  #socket: WebSocket | undefined;
  #lastId = 0;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #keepAlive: ReturnType<typeof setInterval> | undefined;
  #wasHeard = false;
  #isProbing = false;
  #isClosed = false;

  constructor(options: ChannelOptions) {
    this.#options = options;
  }

  async open(): Promise<void> {
    const { url, timeoutMs } = this.#options;
    const onMessage = (text: string) => this.#receive(text);
    const socket = await openSocket(url, { protocol: "notification", timeoutMs, onMessage });
    if (this.#isClosed) return socket.close();
    this.#socket = socket;

    socket.addEventListener("close", () => this.#socket === socket && this.#lose());
    this.#keepAlive = setInterval(
      () => void this.#probeIfSilent(socket),
      timerDelay(this.#options.keepAliveMs),
    );
    this.#options.onStatus("connected");
    for (const pending of this.#pending.values()) this.#transmit(pending);
  }

  request(method: string, params: unknown, timeoutMs = this.#options.timeoutMs): Promise<unknown> {
    if (this.#isClosed) return Promise.reject(closed());
    if (this.#pending.size >= MAX_PENDING_CALLS) {
      return Promise.reject(new RangeError(`${MAX_PENDING_CALLS} calls are waiting already`));
    }
    const id = ++this.#lastId;
    let deadline: ReturnType<typeof setTimeout>;
    const answer = new Promise((resolve, reject) => {
      const pending = {
        unsent: JSON.stringify({ jsonrpc: "2.0", id, method, params }),
        resolve,
        reject,
      };
      const expire = () =>
        reject(
          new ConnectionError("DEADLINE_EXCEEDED", `no answer to ${method} in ${timeoutMs} ms`),
        );
      deadline = setTimeout(expire, timerDelay(timeoutMs));
      this.#pending.set(id, pending);
      this.#transmit(pending);
    }).finally(() => {
      clearTimeout(deadline);
      this.#pending.delete(id);
      this.#answers.delete(answer);
    });
    this.#answers.add(answer);
    return answer;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    for (const pending of this.#pending.values()) pending.reject(closed());
    clearInterval(this.#keepAlive);
    if (this.#socket) abandon(this.#socket);
  }

  /** A device that loses power closes nothing, and a subscriber would wait for it for ever. */
  async #probeIfSilent(socket: WebSocket): Promise<void> {
    const wasHeard = this.#wasHeard;
    this.#wasHeard = false;
    if (wasHeard || this.#isProbing) return;
    this.#isProbing = true;
    // The probe would wait behind a slow call, so those in flight get their deadlines first.
    await Promise.allSettled(this.#answers);
    if (!this.#wasHeard) await this.request("Controller.1.version", undefined).catch(() => {});
    this.#isProbing = false;
    if (this.#wasHeard || this.#socket !== socket || this.#isClosed) return;
    abandon(socket);
    this.#lose();
  }

  #transmit(pending: Pending): void {
    const socket = this.#socket;
    if (!socket || socket.readyState !== socket.OPEN || pending.unsent === undefined) return;
    socket.send(pending.unsent);
    pending.unsent = undefined;
  }

  #receive(text: string): void {
    this.#wasHeard = true;
    let message;
    try {
      message = Object(JSON.parse(text));
    } catch {
      return;
    }
    const pending = this.#pending.get(message.id);
    if (typeof message.method === "string")
      this.#options.onNotification(message.method, message.params);
    else if (message.error) pending?.reject(new RpcError(message.error));
    else pending?.resolve(message.result ?? null);
  }

  #lose(): void {
    this.#socket = undefined;
    clearInterval(this.#keepAlive);
    if (this.#isClosed) return;
    const lost = new ConnectionError(
      "CONNECTION_LOST",
      "the connection closed before the answer came",
    );
    for (const pending of this.#pending.values())
      if (pending.unsent === undefined) pending.reject(lost);
    if (this.#options.reconnect) this.#retryAfter(FIRST_RETRY_MS);
    else this.close();
    this.#options.onStatus("disconnected");
  }

  #retryAfter(delayMs: number): void {
    if (this.#isClosed) return;
    const retry = () =>
      this.open().catch(() => this.#retryAfter(Math.min(2 * delayMs, LONGEST_RETRY_MS)));
    this.#retry = setTimeout(() => void retry(), delayMs);
  }
}

const closed = () => new ConnectionError("CLIENT_CLOSED", "the client is closed");
