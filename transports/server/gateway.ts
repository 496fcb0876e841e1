// The door of the device's one port. It applies the limits and the access rules, and only then hands
// a request or an upgrade to its route.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import type { DeviceConfig } from "../../runtime/config/resolve.ts";
import { createLogger } from "../../runtime/logger.ts";
import type { LogSink } from "../../runtime/ports/index.ts";
import { MAX_MESSAGE_BYTES } from "../codecs/jsonrpc.ts";
import { Access, type Refusal } from "./access.ts";
import { Backlogs } from "./backlogs.ts";
import { capacityOf, type Capacity } from "./capacity.ts";
import type { Commons } from "./context.ts";
import { Exchange, isHungUp, refuseSocket } from "./http.ts";
import { Peer } from "./peer.ts";
import type { WebRoute } from "./routes.ts";

const SUBPROTOCOLS = ["notification", "jsonrpc", "json", "JSON"];
const MAX_PIPELINED_REQUESTS = 128;
const PREFLIGHT = {
  "Access-Control-Allow-Headers": "Authorization, Content-Type",
  "Access-Control-Allow-Methods": "GET, POST, PUT",
};
const GOING_AWAY = 1001;
const CLOSE_GRACE_MS = 500;

/** Routes the requests of one port, and guards the routes that are not open. */
export class Gateway {
  readonly #context: Commons;
  readonly #access: Access;
  readonly #capacity: Capacity;
  readonly #routes: readonly WebRoute[];
  readonly #pipelined = new WeakMap<Duplex, number>();
  readonly #loggedRefusals = new Set<string>();
  readonly #webSockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_MESSAGE_BYTES,
    perMessageDeflate: false,
    handleProtocols: (offered) => SUBPROTOCOLS.find((each) => offered.has(each)) ?? false,
  });

  constructor(
    config: Pick<DeviceConfig, "host" | "token">,
    sink: LogSink,
    routes: (commons: Commons) => readonly WebRoute[],
  ) {
    this.#access = new Access(config);
    this.#capacity = capacityOf(config.host);
    this.#context = {
      settings: config.host,
      hasToken: config.token !== undefined,
      access: this.#access,
      log: createLogger(sink, "server"),
      backlogs: new Backlogs(),
    };
    this.#routes = routes(this.#context);
  }

  trusts(request: IncomingMessage): boolean {
    return this.#access.trusts(request);
  }

  /** Returns false, having done nothing, when the path is not one of ours. */
  handleRequest(request: IncomingMessage, response: ServerResponse): boolean {
    const path = pathOf(request);
    const route = this.#routes.find((each) => !each.sharesPath && each.matches(path));
    if (!route) return false;
    if (response.socket === null && !this.#admitPipelined(request, response)) return true;
    if (isHungUp(request)) return true;
    const exchange = new Exchange(request, response, this.#context.backlogs);
    if (!route.isOpen && !this.#admit(exchange)) return true;

    const { method = "" } = request;
    if (!route.request) {
      exchange.refuse(426, `${path} takes a WebSocket`, { Upgrade: "websocket" });
    } else if (route.methods && !route.methods.includes(method)) {
      exchange.refuse(405, `${method} is not served here`, { Allow: route.methods.join(", ") });
    } else {
      route.request(exchange, path);
    }
    return true;
  }

  /** Returns false, having done nothing, unless it asks for one of our WebSockets. */
  handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const path = pathOf(request);
    const route = this.#routes.find((each) => each.upgrade && each.matches(path));
    if (!route || request.headers.upgrade?.toLowerCase() !== "websocket") return false;
    const { webSockets, webSocketsForStrangers } = this.#capacity;
    const limit = this.trusts(request) ? webSockets : webSocketsForStrangers;
    const refusal = this.#check(request);
    if (refusal) {
      refuseSocket(socket, refusal.status, refusal.cause, refusal.headers);
    } else if (this.#webSockets.clients.size >= limit) {
      refuseSocket(socket, 503, `the device is limited to ${limit} WebSocket connections`);
    } else {
      this.#webSockets.handleUpgrade(request, socket, head, (webSocket) =>
        route.upgrade?.(webSocket, new Peer(webSocket, socket as Socket, this.#context), path),
      );
    }
    return true;
  }

  /** Each kind of refusal is logged once, so that a scanner cannot fill the log. */
  warnOnce(message: string, remote: string | undefined): void {
    if (this.#loggedRefusals.has(message)) return;
    this.#loggedRefusals.add(message);
    this.#context.log.warn(message, { remote });
  }

  /** Says goodbye to each WebSocket, and cuts off those that do not answer. */
  async close(): Promise<void> {
    // The last notifications are written by the end of this turn of the event loop.
    await new Promise((resolve) => setImmediate(resolve));
    const { clients } = this.#webSockets;
    for (const client of clients) client.close(GOING_AWAY, "the device is shutting down");
    const impatience = setTimeout(
      () => clients.forEach((client) => client.terminate()),
      CLOSE_GRACE_MS,
    );
    await new Promise((resolve) => this.#webSockets.close(resolve));
    clearTimeout(impatience);
  }

  /** A response has no socket while it waits behind others on its connection. */
  #admitPipelined({ socket }: IncomingMessage, response: ServerResponse): boolean {
    const count = (change: number) =>
      this.#pipelined.set(socket, (this.#pipelined.get(socket) ?? 0) + change).get(socket)!;
    response.once("finish", () => count(-1));
    if (count(1) > MAX_PIPELINED_REQUESTS) socket.destroy();
    return !socket.destroyed;
  }

  /** Answers the request itself when it is refused, or is a browser's preflight. */
  #admit(exchange: Exchange): boolean {
    const { request, response } = exchange;
    const { origin } = request.headers;
    if (origin !== undefined && this.#access.sharesWith(origin)) {
      response.setHeader("Access-Control-Allow-Origin", origin).setHeader("Vary", "Origin");
      if (request.method === "OPTIONS") {
        response.writeHead(204, PREFLIGHT).end();
        return false;
      }
    }
    const refusal = this.#check(request);
    if (!refusal) return true;
    exchange.refuse(refusal.status, refusal.cause, refusal.headers);
    return false;
  }

  #check(request: IncomingMessage): Refusal | undefined {
    const refusal = this.#access.check(request);
    if (refusal) this.warnOnce(`refused a request: ${refusal.cause}`, request.socket.remoteAddress);
    return refusal;
  }
}

function pathOf({ url = "" }: IncomingMessage): string {
  const query = url.indexOf("?");
  return query < 0 ? url : url.slice(0, query);
}
