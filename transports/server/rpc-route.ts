import { formatError, MAX_MESSAGE_BYTES, OVERSIZED } from "../codecs/jsonrpc.ts";
import type { ServerContext } from "./context.ts";
import { JSON_TYPE } from "./http.ts";
import type { WebRoute } from "./routes.ts";
import { serveRpcSocket } from "./rpc-socket.ts";
import { Session, type Respond } from "./session.ts";

const ROOT = "/jsonrpc";

/** `/jsonrpc` and `/jsonrpc/<callsign>`, by POST and over WebSocket. */
export function rpcRoute(context: ServerContext): WebRoute {
  const { core, dialect, log, counters, writeWindow } = context;
  const callsignIn = (path: string) => path.slice(ROOT.length + 1).replace(/\/$/, "");
  const pretend = () => dialect.registerResult;
  const subscriber = dialect.registersByPost
    ? { register: pretend, unregister: pretend }
    : undefined;
  return {
    matches: (path) => path === ROOT || path.startsWith(`${ROOT}/`),
    methods: ["POST"],
    request(exchange, path) {
      exchange.readBody(MAX_MESSAGE_BYTES, (body) => {
        if (!body) return exchange.reply(413, JSON_TYPE, formatError(dialect, OVERSIZED));
        const session = new Session({
          router: core.router,
          dialect,
          log,
          counters,
          writeWindow,
          callsign: callsignIn(path),
          subscriber,
        });
        const answer: Respond = (reply, hasFailed) => {
          if (reply === undefined) exchange.response.writeHead(204).end();
          else exchange.reply(hasFailed ? dialect.failedPostStatus : 200, JSON_TYPE, reply);
        };
        // With the other answers of this turn of the event loop, so as to wake the other side once.
        session.receive(body.toString(), (...outcome) => setImmediate(answer, ...outcome));
      });
    },
    upgrade(webSocket, peer, path) {
      serveRpcSocket(webSocket, peer, { path, callsign: callsignIn(path) }, context);
    },
  };
}
