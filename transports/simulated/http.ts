import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import type { Fault } from "../../runtime/fault.ts";
import type { Http } from "../../runtime/ports/index.ts";
import { cannot, NO_ROUTE, REFUSED } from "./errors.ts";
import type { Listener, SimulatedHost } from "./host.ts";
import type { Life } from "./life.ts";
import { lookUp } from "./names.ts";
import type { WebServer } from "./packets.ts";
import { holdListener } from "./sockets.ts";

const RETRANSMIT_MS = 1000;

/** TCP is one handshake across the simulated network, repeated until it gets through. */
export function simulatedHttp(host: SimulatedHost, life: Life): Http {
  const connect = Effect.fnUntraced(function* (name: string, hostname: string, port: number) {
    const fail = (cause: string) => Effect.fail(cannot(`reach ${name}`, cause));
    const addresses = yield* Effect.catch(lookUp(host.network, hostname), fail);
    const address = addresses.find((each) => host.wayTo(each));
    if (address === undefined) return yield* fail(NO_ROUTE);

    const connection = {};
    const answer = yield* Deferred.make<{ server: WebServer; from: string }, Fault>();
    const listener: Listener = ({ content, destination }) => {
      if (content.kind !== "tcp answer" || content.connection !== connection) return false;
      const { server } = content;
      return Deferred.doneUnsafe(
        answer,
        server ? Effect.succeed({ server, from: destination }) : fail(REFUSED),
      );
    };
    yield* holdListener(host, life, listener);
    const knock = Effect.sync(() => host.send(address, { kind: "tcp", port, connection }));
    return yield* Effect.raceFirst(
      Deferred.await(answer),
      Effect.forever(Effect.andThen(knock, Effect.sleep(RETRANSMIT_MS))),
    );
  }, Effect.scoped);

  return {
    knock: ({ address, port }) =>
      life.act(() => Effect.asVoid(connect(`${address}:${port}`, address, port))),
    get: (url, { maxBytes }) =>
      life.act(() => {
        const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
        return Effect.flatMap(
          connect(url.host, url.hostname.replace(/[[\]]/g, ""), port),
          ({ server, from }) => {
            const reply = server({ url, from });
            if (!reply) return Effect.never;
            if (reply.body.length <= maxBytes) return Effect.succeed(reply);
            return Effect.fail(
              cannot(`reach ${url.host}`, `its reply is longer than ${maxBytes} bytes`),
            );
          },
        );
      }),
  };
}
