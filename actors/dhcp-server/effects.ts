import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import { SECOND_MS } from "../../machines/contract/index.ts";
import { entryOf } from "../../machines/dhcp-server/address-book.ts";
import type { dhcpServerMachine } from "../../machines/dhcp-server/machine.ts";
import { layOutPool, reservedFor } from "../../machines/dhcp-server/pool.ts";
import {
  clientOf,
  type Pool,
  type Query,
  type ServerEvent,
} from "../../machines/dhcp-server/types.ts";
import { extended, isSameData } from "../../machines/values/data.ts";
import { Fault } from "../../runtime/fault.ts";
import type { TaskChannel } from "../../runtime/kernel/task-implementations.ts";
import type { NetworkLink } from "../../runtime/ports/index.ts";
import type { ActorHandle, EffectsOf } from "../../runtime/service/actors.ts";
import { observe } from "../../runtime/service/effect-kit.ts";
import type { DhcpMessage } from "../../transports/codecs/dhcp.ts";
import type { Scope } from "./actors.ts";
import { openChecks } from "./address-checks.ts";
import { serverOn } from "./config.ts";
import { extraOptions } from "./extra-options.ts";
import { LeaseReturns } from "./lease-returns.ts";
import { toEvent, toMessage, type Reply } from "./messages.ts";
import { adviseOnDns } from "./own-dns.ts";
import { openSockets } from "./sockets.ts";

const SOCKET_RETRY_MS = 5 * SECOND_MS;

type Server = ActorHandle<typeof dhcpServerMachine>;

export function effects(scope: Scope, self: Server): EffectsOf<typeof dhcpServerMachine> {
  const { ports, clock } = scope;
  const device = self.key;
  const config = serverOn(device, scope.config);
  const offers = scope.actors.offers.open(device);
  const closed = Latch.makeUnsafe(true);
  const returns = new LeaseReturns();
  let reply: ((reply: Reply) => void) | undefined;

  /** The sockets belong to one incarnation of the interface, so its index counts too. */
  function survey(links: readonly NetworkLink[]) {
    const link = links.find(({ name }) => name === device);
    const pool = link ? layOutPool(config.plan, link.addresses) : "there is no such interface";
    return { index: link?.index, mac: link?.mac ?? "", pool };
  }

  function receive(
    message: DhcpMessage | undefined,
    pool: Pool,
    channel: TaskChannel<ServerEvent>,
  ) {
    const event = toEvent(message, pool);
    if (!event) return;
    const { book } = self.snapshot.context;
    switch (event.type) {
      case "discover": {
        const reserved = reservedFor(pool, book, event.query, clock.now());
        return offers.offer(reserved === undefined ? event : extended(event, { reserved }));
      }
      case "withdraw":
        return entryOf(book, clientOf(event.query)) ? undefined : offers.offer(event);
      case "malformed":
        return offers.offer(event);
      case "release":
      case "decline": {
        const client = clientOf(event.query);
        const isChurn =
          entryOf(book, client)?.address === event.address && !returns.admit(client, clock.now());
        return isChurn ? undefined : channel.offer(event);
      }
      case "request": {
        const [{ hostname }, client] = [event.query, clientOf(event.query)];
        const held = hostname === undefined ? undefined : entryOf(book, client);
        // A new name is a write, so a client that keeps changing it has to wait.
        const isChurn = held && held.hostname !== hostname && !returns.admit(client, clock.now());
        return channel.offer(isChurn ? { ...event, query: nameless(event.query) } : event);
      }
      default:
        return channel.offer(event);
    }
  }

  const listen = Effect.fnUntraced(function* (channel: TaskChannel<ServerEvent>) {
    yield* Effect.acquireRelease(closed.close, () => closed.open);
    const found = survey(yield* ports.links.list());
    const { pool } = found;
    if (typeof pool === "string")
      return yield* Effect.fail(new Fault("ERROR_GENERAL", `cannot serve ${device}: ${pool}`));

    const send = yield* openSockets(scope, device, (message) => receive(message, pool, channel));
    const own = pool.server.address;
    const terms = { pool, config, extras: extraOptions(config.extras, pool.router) };
    const fixedDns = config.dns && { servers: config.dns };
    const withDns = adviseOnDns(scope, own);
    reply = (each) =>
      fixedDns
        ? send(toMessage(each, terms, fixedDns))
        : withDns((dns) => send(toMessage(each, terms, dns)));
    yield* Effect.forkScoped(observe(offers.emitted("offer"), reply), { startImmediately: true });
    if (config.probes) {
      const check = yield* openChecks(scope, { device, mac: found.mac, address: own }, (event) =>
        offers.offer(event),
      );
      yield* Effect.forkScoped(observe(offers.emitted("check"), check), { startImmediately: true });
    }
    channel.send({ type: "listening", pool });
    return yield* untilLinks(scope, (links) => !isSameData(survey(links), found));
  });

  // The tries happen here and not in the machine, where each would spend the wear budget.
  const awaitInterface = untilLinks(scope, (links) => typeof survey(links).pool !== "string").pipe(
    Effect.andThen(Effect.scoped(openSockets(scope, device, () => {}))),
    Effect.tapError(() => Effect.sleep(SOCKET_RETRY_MS)),
    Effect.eventually,
    Effect.asVoid,
  );

  return {
    listen: { onCrash: "repeat", run: (_, channel) => listen(channel) },
    awaitInterface: { onCrash: "repeat", run: () => awaitInterface },
    awaitSocketsClosed: { onCrash: "repeat", run: () => closed.await },
    sendAck: ({ query, address, leaseMs }) => reply?.({ type: "ack", query, address, leaseMs }),
    sendNak: ({ query, reason }) => reply?.({ type: "nak", query, reason }),
    openOffers() {
      const { pool, book } = self.snapshot.context;
      if (pool) offers.send({ type: "open", pool, book, probes: config.probes });
    },
    closeOffers: () => offers.send({ type: "close" }),
    tellOffers: (entry) => offers.send({ type: "booked", entry }),
  };
}

const nameless = ({ hostname: _, ...query }: Query): Query => query;

const untilLinks = ({ ports }: Scope, holds: (links: readonly NetworkLink[]) => boolean) =>
  Effect.flatMap(Deferred.make<void>(), (held) =>
    Effect.raceFirst(
      Deferred.await(held),
      ports.links.watch((links) => holds(links) && Deferred.doneUnsafe(held, Effect.void)),
    ),
  );
