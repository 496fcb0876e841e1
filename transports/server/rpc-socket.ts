import type { WebSocket } from "ws";
import type { Registration, Subscriber } from "../../runtime/calls/builtins.ts";
import { MAX_MESSAGE_BYTES } from "../codecs/jsonrpc.ts";
import type { ServerContext } from "./context.ts";
import { listLink } from "./links.ts";
import type { Peer } from "./peer.ts";
import { Session } from "./session.ts";

/** With this many calls unanswered, we stop reading, and TCP holds the client back. */
export const MAX_PENDING_CALLS = 128;

/** Serves JSON-RPC on a WebSocket until it closes. */
export function serveRpcSocket(
  webSocket: WebSocket,
  peer: Peer,
  { path, callsign }: { path: string; callsign: string },
  context: ServerContext,
): void {
  const { core, dialect, log, subscriptions, counters, writeWindow } = context;
  let isOpen = true;
  const missedBy = ({ callsign: of, event }: Registration) =>
    dialect.replaysEvents ? core.supervisor.services.get(of)?.running?.replay(event) : undefined;
  const subscriber: Subscriber = {
    register(registration) {
      // A call can still be waiting for its turn when the connection goes.
      if (isOpen) subscriptions.add(peer, registration, missedBy(registration));
      return dialect.registerResult;
    },
    unregister(registration) {
      subscriptions.remove(peer, registration);
      return dialect.registerResult;
    },
  };
  const session = new Session({
    router: core.router,
    dialect,
    log,
    counters,
    writeWindow,
    callsign,
    subscriber,
  });
  const isSwamped = () =>
    session.pending >= MAX_PENDING_CALLS || peer.unansweredBytes > MAX_MESSAGE_BYTES;

  webSocket.on("message", (data: Buffer) => {
    if (webSocket.readyState !== webSocket.OPEN) return;
    // Only the length, so that a call which waits does not keep the socket's buffer.
    const { length } = data;
    peer.unansweredBytes += length;
    session.receive(data.toString(), (reply) => {
      peer.unansweredBytes -= length;
      if (reply !== undefined) peer.send(reply);
      if (webSocket.isPaused && !isSwamped()) webSocket.resume();
    });
    if (isSwamped()) webSocket.pause();
  });

  const observes = (of: string) => subscriptions.count(peer, of);
  listLink(webSocket, { path, remote: peer.remote, observes }, context);
  webSocket.on("close", () => {
    isOpen = false;
    subscriptions.removeAll(peer);
  });
}
