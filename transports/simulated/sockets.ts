import * as Effect from "effect/Effect";
import type { Scope } from "effect/Scope";
import type { Fault } from "../../runtime/fault.ts";
import { attempt } from "../../runtime/service/effect-kit.ts";
import { cannot } from "./errors.ts";
import type { Listener, SimulatedHost } from "./host.ts";
import type { Life } from "./life.ts";

/** Opens a socket for a program, and closes it with the scope or with that program. */
export function holdSocket<Socket extends { close(): void }>(
  host: SimulatedHost,
  life: Life,
  open: () => Socket,
): Effect.Effect<Socket, Fault, Scope> {
  return life.act(() =>
    host.socketFailure
      ? Effect.fail(cannot("open a socket", host.socketFailure))
      : Effect.tap(attempt(open), (socket) => life.hold(() => () => socket.close())),
  );
}

/** Lets a program hear the host's packets, until the scope closes or that program dies. */
export const holdListener = (host: SimulatedHost, life: Life, listener: Listener) =>
  life.hold(() => {
    host.listeners.add(listener);
    return () => host.listeners.delete(listener);
  });
