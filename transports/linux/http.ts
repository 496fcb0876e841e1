import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { connect } from "node:net";
import * as Effect from "effect/Effect";
import type { Endpoint, Http, HttpOptions, HttpReply } from "../../runtime/ports/index.ts";
import { joinedHeaders } from "../codecs/http-headers.ts";
import { systemFault } from "./system-fault.ts";

export const linuxHttp: Http = {
  get: (url, options) =>
    Effect.tryPromise({
      try: (signal) => get(url, options, signal),
      catch: (error) => systemFault(`reach ${url.host}`, error),
    }),
  knock: (endpoint) =>
    Effect.tryPromise({
      try: (signal) => knock(endpoint, signal),
      catch: (error) => systemFault(`reach ${endpoint.address}:${endpoint.port}`, error),
    }),
};

async function get(
  url: URL,
  { maxBytes, headers }: HttpOptions,
  signal: AbortSignal,
): Promise<HttpReply> {
  // TLS costs memory, and most devices never need it.
  const client = url.protocol === "https:" ? await import("node:https") : await import("node:http");
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    client.get(url, { headers, signal, agent: false }, resolve).on("error", reject);
  });

  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > maxBytes) throw new Error(`its reply is longer than ${maxBytes} bytes`);
    chunks.push(chunk);
  }

  return {
    status: response.statusCode ?? 0,
    headers: joinedHeaders(response),
    body: Buffer.concat(chunks),
  };
}

async function knock({ address, port }: Endpoint, signal: AbortSignal): Promise<void> {
  const socket = connect({ host: address, port, signal }).on("error", () => {});
  try {
    await once(socket, "connect");
  } finally {
    socket.destroy();
  }
}
