import * as Effect from "effect/Effect";
import { startWith } from "rxjs";
import { SECOND_MS } from "../../machines/contract/index.ts";
import type { networkInterfaceMachine } from "../../machines/network-control/interface.ts";
import type { networkLinksMachine } from "../../machines/network-control/links.ts";
import type { NameServers, resolverMachine } from "../../machines/network-control/resolver.ts";
import { Fault, messageOf } from "../../runtime/fault.ts";
import type { ActorHandle, EffectsOf } from "../../runtime/service/actors.ts";
import { observe } from "../../runtime/service/effect-kit.ts";
import { nameserversIn, withSection } from "../../transports/codecs/resolver-file.ts";
import type { Scope } from "./actors.ts";
import { announce, ask, probe } from "./exchanges.ts";
import { changeKernel } from "./kernel-change.ts";
import { toEvent } from "./messages.ts";

/** The task does the polling: a timer of the machine would be a write to flash each time. */
const FILE_POLL_MS = 30 * SECOND_MS;

/** The documents have one error for every write that fails. A missing privilege keeps its own. */
const asDocumented = Effect.mapError((fault: Fault) =>
  fault.code === "ERROR_GENERAL" ? new Fault("ERROR_UNAVAILABLE", fault.message) : fault,
);

export const linksEffects = ({ ports }: Scope): EffectsOf<typeof networkLinksMachine> => ({
  watchLinks: {
    onCrash: "repeat",
    run: (_, { send }) => ports.links.watch((links) => send({ type: "links.seen", links })),
  },
});

export function interfaceEffects(
  scope: Scope,
  { key: name }: ActorHandle<typeof networkInterfaceMachine>,
): EffectsOf<typeof networkInterfaceMachine> {
  const { ports, actors, log } = scope;
  return {
    watchLink: {
      onCrash: "repeat",
      run: (_, { send }) =>
        ports.links.watch((links) =>
          send({ type: "link.changed", link: links.find((each) => each.name === name) ?? null }),
        ),
    },
    changeKernel: {
      onCrash: "repeat",
      run: (change) => asDocumented(changeKernel(scope, name, change)),
    },
    ask: {
      onCrash: "repeat",
      run: (question, { offer }) =>
        ask(scope, name, question, (reply) => {
          const event = toEvent(reply, question);
          if (event === "malformed") actors.links.offer({ type: "malformed", name });
          else if (event) offer(event);
        }),
    },
    probe: {
      onCrash: "repeat",
      run: (claim, { send }) =>
        probe(scope, name, claim, (mac) => send({ type: "arp.conflict", mac })),
    },
    announceAddress: (claim) =>
      void scope.run(announce(scope, name, claim)).catch((error) => log.debug(messageOf(error))),
  };
}

export function resolverEffects(scope: Scope): EffectsOf<typeof resolverMachine> {
  const { ports, actors, config, callsign } = scope;
  const readFile = Effect.suspend(() => ports.files.read(config.dnsfile)).pipe(
    Effect.map((file) => file ?? new Uint8Array()),
  );

  function leased(): NameServers {
    const leases = actors.interface.all().flatMap(({ snapshot }) => snapshot.context.lease ?? []);
    return {
      servers: leases.flatMap(({ dns }) => dns),
      domains: [...new Set(leases.flatMap(({ domain }) => domain ?? []))],
    };
  }

  const writeFile = Effect.fnUntraced(function* (section: NameServers) {
    const before = yield* readFile;
    const after = withSection(before, callsign, section);
    if (Buffer.compare(before, after) !== 0) yield* ports.files.replace(config.dnsfile, after);
  });

  return {
    followLeases: {
      onCrash: "repeat",
      run: (_, { send }) =>
        observe(actors.interface.emitted("leaseChanged").pipe(startWith(null)), () =>
          send({ type: "learned", learned: leased() }),
        ),
    },
    followFile: {
      onCrash: "repeat",
      run: (_, { send }) =>
        readFile.pipe(
          Effect.map(nameserversIn),
          Effect.orElseSucceed(() => []),
          Effect.map((servers) => send({ type: "learned", learned: { servers, domains: [] } })),
          Effect.andThen(Effect.sleep(FILE_POLL_MS)),
          Effect.forever,
        ),
    },
    writeFile: { onCrash: "repeat", run: (section) => asDocumented(writeFile(section)) },
  };
}
