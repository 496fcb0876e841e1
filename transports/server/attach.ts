import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { declineUpgrade } from "./decline-upgrade.ts";
import type { Gateway } from "./gateway.ts";

/**
 * Serves our paths on a server that belongs to the embedding program, and returns the function
 * that ends that. Its own listeners, added before or after, hear of all other requests.
 */
export function attach(server: Server, gateway: Gateway): () => void {
  const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
  let isAttached = true;
  const intercept = (event: string, ...args: unknown[]) => {
    if (
      isAttached &&
      event === "request" &&
      gateway.handleRequest(...(args as [IncomingMessage, ServerResponse]))
    )
      return true;
    if (
      isAttached &&
      event === "upgrade" &&
      gateway.handleUpgrade(...(args as [IncomingMessage, Duplex, Buffer]))
    )
      return true;
    return emit(event, ...args);
  };
  // Node emits `upgrade` only while something listens for it.
  const onUpgrade = (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    if (server.listenerCount("upgrade") === 1) declineUpgrade(server, request, socket, head);
  };

  server.emit = intercept as Server["emit"];
  server.on("upgrade", onUpgrade);
  return () => {
    isAttached = false;
    server.off("upgrade", onUpgrade);
  };
}
