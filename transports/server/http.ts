// Reading and answering HTTP requests, in bounded memory.
import {
  STATUS_CODES,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type ServerResponse,
} from "node:http";
import type { Duplex } from "node:stream";
import { NOTABLE_BYTES, type Backlogs } from "./backlogs.ts";

export const JSON_TYPE = "application/json";
export const TEXT_TYPE = "text/plain; charset=utf-8";

export class Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly #backlogs: Backlogs;
  #bodyBytes = 0;
  #isWatched = false;

  constructor(request: IncomingMessage, response: ServerResponse, backlogs: Backlogs) {
    this.request = request;
    this.response = response;
    this.#backlogs = backlogs;
  }

  /** Calls back with the body, or with nothing as soon as it is known to be over the limit. */
  readBody(limitBytes: number, done: (body: Buffer | undefined) => void): void {
    const { request } = this;
    const chunks: Buffer[] = [];
    const onEnd = () => done(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
    const onData = (chunk: Buffer) => {
      this.#bodyBytes += chunk.length;
      if (this.#bodyBytes <= limitBytes) {
        chunks.push(chunk);
        return this.#watch();
      }
      // The rest is read and dropped: closing now would reset the connection before the answer is seen.
      request.off("data", onData).off("end", onEnd).resume();
      chunks.length = this.#bodyBytes = 0;
      done(undefined);
    };
    request.on("data", onData).on("end", onEnd);
  }

  reply(status: number, type: string, body: string | Buffer, headers?: OutgoingHttpHeaders): void {
    const length = Buffer.byteLength(body);
    const { response } = this;
    response.writeHead(status, { "Content-Type": type, "Content-Length": length, ...headers });
    // `end(body)` would queue an empty chunk after it, and the pair takes Node's slower, vectored write.
    response.cork();
    response.write(body);
    response.uncork();
    response.end();
    this.#watch();
  }

  refuse(status: number, cause: string, headers?: OutgoingHttpHeaders): void {
    this.reply(status, TEXT_TYPE, `${cause}\n`, {
      "X-Content-Type-Options": "nosniff",
      ...headers,
    });
  }

  heldBytes(): number {
    return this.request.socket.destroyed ? 0 : this.#bodyBytes + this.response.writableLength;
  }

  evict(): void {
    this.request.socket.destroy();
  }

  #watch(): void {
    if (this.heldBytes() < NOTABLE_BYTES) return;
    if (!this.#isWatched) this.response.once("close", () => this.#backlogs.forget(this));
    this.#isWatched = true;
    this.#backlogs.watch(this);
  }
}

/** Answers on a connection that the HTTP server has let go of, and closes it. */
export function refuseSocket(
  socket: Duplex,
  status: number,
  cause: string,
  headers: Readonly<Record<string, string>> = {},
): void {
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`),
    `Content-Type: ${TEXT_TYPE}`,
    `Content-Length: ${Buffer.byteLength(cause) + 1}`,
  ];
  socket.on("error", () => socket.destroy());
  socket.end(`${head.join("\r\n")}\r\n\r\n${cause}\n`, () => socket.destroy());
}
