import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { KIB } from "../../machines/values/index.ts";
import { MAX_MESSAGE_BYTES } from "../codecs/jsonrpc.ts";
import { textFrame } from "../codecs/websocket.ts";
import { MAX_UNREAD_BYTES, type Holder } from "./backlogs.ts";
import type { Commons } from "./context.ts";
import { admitUnmaskedFrames } from "./unmasked-frames.ts";

const NOTHING_SENT = { text: "", frame: textFrame("") };
const KEEPALIVE_MS = 60_000;
const MAX_WRITE_BYTES = 64 * KIB;

/** The far end of a WebSocket. However it behaves, it costs a bounded amount of memory. */
export class Peer implements Holder {
  static readonly #due: Peer[] = [];
  /** So that a broadcast is framed once. */
  static #last = NOTHING_SENT;
  /** Counts the messages to all peers. */
  static #sent = 0;
  readonly remote: string;
  /** The size of the messages that its owner has taken and not answered yet. */
  unansweredBytes = 0;
  readonly #webSocket: WebSocket;
  readonly #socket: Socket;
  readonly #context: Commons;
  #partialBytes = 0;
  #unsent = "";
  #isDue = false;
  /** The count at its own last message. */
  #sentAt = 0;
  #wasPipelined = false;

  constructor(webSocket: WebSocket, socket: Socket, context: Commons) {
    this.#webSocket = webSocket;
    this.#socket = socket;
    this.#context = context;
    this.remote = `${socket.remoteAddress}:${socket.remotePort}`;

    const controlHeaderBytes = admitUnmaskedFrames(webSocket);
    socket.prependListener("data", (chunk: Buffer) => {
      this.#partialBytes += chunk.length;
      context.backlogs.watch(this);
    });
    // These may come between the parts of a message, so they do not show that nothing is held.
    const onControlFrame = ({ length }: Buffer) => {
      this.#partialBytes = Math.max(this.#partialBytes - controlHeaderBytes() - length, 0);
    };
    webSocket.on("ping", onControlFrame).on("pong", onControlFrame);
    webSocket.on("message", () => (this.#partialBytes = 0));
    webSocket.on("close", () => context.backlogs.forget(this));
    // The library has closed the connection with the right code by then.
    webSocket.on("error", ({ message }) => context.log.debug(message, { remote: this.remote }));
    socket.setKeepAlive(true, KEEPALIVE_MS);
    this.#dropWhenIdle(context.settings.idletime * 1000);
  }

  get hasCaughtUp(): boolean {
    return this.#socket.writableLength === 0;
  }

  /** The messages of one tick leave in one write. */
  send(text: string): void {
    if (this.#unsent.length > MAX_WRITE_BYTES) this.#flush();
    if (this.#webSocket.readyState !== this.#webSocket.OPEN) return;
    if (this.#socket.writableLength > MAX_UNREAD_BYTES) return this.evict("it has stopped reading");

    if (text !== Peer.#last.text) Peer.#last = { text, frame: textFrame(text) };
    this.#unsent += Peer.#last.frame;
    const takesTurns = this.#sentAt !== Peer.#sent && !this.#wasPipelined;
    this.#sentAt = ++Peer.#sent;
    this.#wasPipelined = this.#isDue;
    if (this.#isDue) return;
    this.#isDue = true;
    if (Peer.#due.push(this) > 1) return;
    // Single answers to peers in turn wait for each other, so as to wake the other side only once.
    if (takesTurns) setImmediate(Peer.#flushAll);
    else process.nextTick(Peer.#flushAll);
  }

  heldBytes(): number {
    return this.#socket.destroyed
      ? 0
      : this.#socket.writableLength +
          Math.min(this.#partialBytes, MAX_MESSAGE_BYTES) +
          this.unansweredBytes;
  }

  evict(cause: string): void {
    this.#context.log.warn(`disconnected a client: ${cause}`, { remote: this.remote });
    this.#webSocket.terminate();
  }

  static readonly #flushAll = () => {
    Peer.#last = NOTHING_SENT;
    for (const peer of Peer.#due.splice(0)) {
      peer.#isDue = false;
      peer.#flush();
    }
  };

  /** Without compression the library queues nothing, so whole frames of ours fit between its own. */
  #flush(): void {
    const frames = this.#unsent;
    this.#unsent = "";
    if (frames === "" || this.#webSocket.readyState !== this.#webSocket.OPEN) return;
    this.#socket.write(frames, "latin1");
    this.#context.backlogs.watch(this);
  }

  /** A subscriber may have nothing to say for days, so it is pinged before it is given up. */
  #dropWhenIdle(idleMs: number): void {
    if (idleMs === 0) return;
    let bytesReadAtPing = -1;
    this.#socket.setTimeout(idleMs).on("timeout", () => {
      if (this.#socket.bytesRead === bytesReadAtPing) return this.evict("it does not answer pings");
      bytesReadAtPing = this.#socket.bytesRead;
      this.#webSocket.ping();
    });
  }
}
