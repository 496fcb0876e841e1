// The device's actors in the terms of @statelyai/inspect.
import type { WebSocket } from "ws";
import type { AnyEventObject, AnyStateMachine } from "xstate";
import { definitionOf } from "../../machines/contract/definition.ts";
import type { Activity } from "../../runtime/inspection/activity.ts";
import { callsignOf, isLifecycle } from "../../runtime/kernel/addresses.ts";
import { summarise } from "../../runtime/inspection/summarise.ts";
import type { ActorState } from "../../runtime/kernel/actor-state.ts";
import type { Actor } from "../../runtime/kernel/actor.ts";
import type { RuntimeCore } from "../../runtime/runtime.ts";
import type { Peer } from "../server/peer.ts";
import { pace } from "./pacing.ts";
import type { StatelyInspector } from "./stately-inspector.ts";

/** The version of @statelyai/inspect whose events these are. Its receivers insist on one. */
const PROTOCOL_VERSION = "0.7.2";

interface ActorRef {
  readonly id: string;
  readonly sessionId: string;
  readonly _parent: { readonly sessionId: string } | undefined;
  readonly logic: AnyStateMachine;
  getSnapshot(): object;
}

/** As XState gives them to an inspector. */
type Observation = { readonly actorRef: ActorRef; readonly rootId: string } & (
  | { readonly type: "@xstate.actor" }
  | { readonly type: "@xstate.event"; readonly event: AnyEventObject }
  | { readonly type: "@xstate.snapshot"; readonly event: AnyEventObject; readonly snapshot: object }
);

/** Feeds an embedding program's inspector, through its own filters. Returns the stop function. */
export function feedInspector(core: RuntimeCore, { inspect }: StatelyInspector): () => void {
  return pace(core.kernel, {
    isReady: () => true,
    show: (activity) =>
      observe(core, activity).forEach((observation) => inspect.next?.(observation)),
  });
}

/** Serves `/inspector/events` until the viewer leaves. */
export function serveStately(core: RuntimeCore, webSocket: WebSocket, peer: Peer): void {
  const show = (activity: Activity) =>
    statelyMessages(core, activity).forEach((message) => peer.send(message));
  webSocket.on("close", pace(core.kernel, { isReady: () => peer.hasCaughtUp, show }));
}

function statelyMessages(core: RuntimeCore, activity: Activity): string[] {
  const stamp = { _version: PROTOCOL_VERSION, createdAt: `${core.kernel.clock.wall()}`, id: null };
  return observe(core, activity).map(({ actorRef, ...observation }) => {
    const { id: name, sessionId, _parent, logic } = actorRef;
    const birth = observation.type === "@xstate.actor" && {
      name,
      parentId: _parent?.sessionId,
      definition: definitionOf(logic),
      snapshot: actorRef.getSnapshot(),
    };
    return JSON.stringify({ ...observation, sessionId, ...birth, ...stamp });
  });
}

/** The package would show the machine's id for an actor whose name is its session id. */
const sessionIdOf = (name: string) => `/${name}`;

function observe(
  { supervisor }: RuntimeCore,
  { started, stopped, happenings }: Activity,
): Observation[] {
  // A lifecycle goes by its callsign, above the service's actors and below the first service.
  const [root = ""] = supervisor.services.keys();
  const about = (actor: Actor) => {
    const { address, machine: logic } = actor;
    const callsign = callsignOf(address);
    const [id, parent] = isLifecycle(address) ? [callsign, root] : [address, callsign];
    const _parent = id === root ? undefined : { sessionId: sessionIdOf(parent) };
    const getSnapshot = () => snapshotOf(actor.state);
    return {
      rootId: sessionIdOf(root),
      actorRef: { id, sessionId: sessionIdOf(id), _parent, logic, getSnapshot },
    };
  };
  const changed = (actor: Actor, event: AnyEventObject, snapshot: object) =>
    ({ type: "@xstate.snapshot", ...about(actor), event, snapshot }) as const;
  const steps = (isWanted: (actor: Actor) => boolean) =>
    happenings
      .filter(({ actor }) => isWanted(actor))
      .flatMap(({ actor, input, step }): Observation[] => {
        const event = summarise(input.event) as AnyEventObject;
        return [
          { type: "@xstate.event", ...about(actor), event },
          changed(actor, event, snapshotOf(step.state)),
        ];
      });

  // A service that restarts has new actors under the old names, so the old ones end first.
  return [
    ...steps((actor) => !started.includes(actor)),
    ...stopped.map((actor) =>
      changed(actor, { type: "xstate.stop" }, snapshotOf(actor.state, "stopped")),
    ),
    ...started.flatMap((actor): Observation[] => [
      { type: "@xstate.actor", ...about(actor) },
      changed(actor, { type: "xstate.init" }, snapshotOf(actor.state)),
    ]),
    ...steps((actor) => started.includes(actor)),
  ];
}

function snapshotOf({ snapshot }: ActorState, status = snapshot.status) {
  return {
    status,
    value: snapshot.value,
    context: summarise(snapshot.context),
    tags: [...snapshot.tags],
    children: {},
  };
}
