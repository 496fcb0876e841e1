import { setImmediate as nextTurn } from "node:timers/promises";
import * as Schema from "effect/Schema";
import type { WebSocket } from "ws";
import type { AnyStateMachine } from "xstate";
import { chartOf, transitionId, type Chart } from "../../machines/charts/chart.ts";
import { messageOf } from "../../runtime/fault.ts";
import type { Activity } from "../../runtime/inspection/activity.ts";
import { History } from "../../runtime/inspection/history.ts";
import { liveRowOf } from "../../runtime/inspection/rows.ts";
import { viewOf, type ActorView } from "../../runtime/inspection/views.ts";
import { isChronicle } from "../../runtime/kernel/addresses.ts";
import type { RuntimeCore } from "../../runtime/runtime.ts";
import type { Peer } from "../server/peer.ts";
import type { Inspected } from "./inspected.ts";
import { pace } from "./pacing.ts";
import {
  type FeedMessage,
  type Frame,
  type Page,
  type PastScene,
  type Question,
  type ShownActor,
} from "./protocol.ts";

const ROWS_PER_PAGE = 300;
const MAX_WAITING_QUESTIONS = 16;
const POLICY_VIOLATION = 1008;

const id = Schema.Int;
const decodeQuestion = Schema.decodeUnknownOption(
  Schema.fromJsonString(
    Schema.Union([
      Schema.Struct({
        id,
        ask: Schema.Literal("timeline"),
        through: Schema.optionalKey(Schema.Int),
        actor: Schema.optionalKey(Schema.String),
      }),
      Schema.Struct({ id, ask: Schema.Literal("moment"), seq: Schema.optionalKey(Schema.Int) }),
      Schema.Struct({ id, ask: Schema.Literal("fault"), label: Schema.String }),
    ]),
  ),
);

/** One open inspector page. */
export class PageFeed {
  readonly #inspected: Inspected;
  readonly #peer: Peer;
  readonly #history: History;
  readonly #chartKeys = new Map<AnyStateMachine, number>();
  #answering = Promise.resolve();
  #waiting = 0;

  constructor(inspected: Inspected, webSocket: WebSocket, peer: Peer) {
    const { mode, title, faults = {}, core, reader, services } = inspected;
    this.#inspected = inspected;
    this.#peer = peer;
    this.#history = new History(reader, services, nextTurn);

    this.#send({ type: "hello", mode, title, faults: Object.keys(faults) });
    if (core) {
      const show = (activity: Activity) => this.#send(this.#frame(core, activity));
      webSocket.on("close", pace(core.kernel, { isReady: () => peer.hasCaughtUp, show }));
    }
    webSocket.on("message", (data: Buffer) => {
      const question = decodeQuestion(data.toString());
      if (question._tag === "None" || this.#waiting >= MAX_WAITING_QUESTIONS)
        return webSocket.close(POLICY_VIOLATION);
      this.#waiting++;
      // One at a time, so that a page costs the device one replay at the most.
      this.#answering = this.#answering.then(async () => {
        if (webSocket.readyState === webSocket.OPEN) await this.#reply(question.value);
        this.#waiting--;
      });
    });
  }

  async #reply(question: Question): Promise<void> {
    try {
      this.#send({ type: "answer", id: question.id, result: await this.#answer(question) });
    } catch (error) {
      this.#send({ type: "answer", id: question.id, error: messageOf(error) });
    }
  }

  async #answer(question: Question): Promise<unknown> {
    switch (question.ask) {
      case "timeline":
        return this.#page(question);
      case "moment":
        return this.#moment(question.seq);
      case "fault": {
        const { faults = {} } = this.#inspected;
        if (!Object.hasOwn(faults, question.label)) throw new Error("there is no such fault here");
        faults[question.label]?.();
        return null;
      }
    }
  }

  async #page({ actor, through }: { actor?: string; through?: number }): Promise<Page> {
    const query = { through, newestFirst: true, limit: ROWS_PER_PAGE };
    const rows = await this.#history.timeline({ ...query, actor });
    const hasOlder = rows.length === ROWS_PER_PAGE;
    const after = hasOlder ? rows[0]!.seq : 0;
    for (const marked of actor === undefined
      ? []
      : ["Controller/lifecycle", "Controller/chronicle"]) {
      const found = await this.#history.timeline({ ...query, actor: marked, after });
      rows.push(...found.filter(({ mark }) => mark));
    }
    return { rows, hasOlder };
  }

  async #moment(seq: number | undefined): Promise<PastScene | null> {
    const moment = await this.#history.at(seq);
    if (!moment) return null;
    const charts = {};
    const actors = moment.actors.map((view) => this.#shown(view, false, charts));
    return { ...moment, charts, actors };
  }

  #frame(
    { kernel, supervisor }: RuntimeCore,
    { started, stopped, happenings, isAbridged }: Activity,
  ): Frame {
    const changed = new Set([...started, ...happenings.map(({ actor }) => actor)]);
    const charts = {};
    return {
      type: "frame",
      now: kernel.clock.now(),
      wall: kernel.clock.wall(),
      gone: stopped.map(({ address }) => address),
      actors: [...changed]
        .filter((actor) => kernel.actors.has(actor) && !isChronicle(actor.address))
        .map((actor) => {
          const view = viewOf(actor.address, actor.state, (each) =>
            actor.lastTransitionsOf(each).map(transitionId),
          );
          return this.#shown(view, !actor.ledger, charts);
        }),
      charts,
      subsystems: Object.fromEntries(
        supervisor.knownSubsystems.map((each) => [each, supervisor.subsystems.has(each)]),
      ),
      rows: happenings
        .filter(({ actor, before, step }) => actor.ledger && step.state !== before)
        .map(liveRowOf),
      isAbridged,
    };
  }

  #shown(
    { machine, children, ...view }: ActorView,
    isVolatile: boolean,
    charts: Record<number, Chart>,
  ): ShownActor {
    return {
      ...view,
      chart: machine && this.#chartKeyOf(machine, charts),
      isVolatile,
      children: children.map((child) => this.#shown(child, isVolatile, charts)),
    };
  }

  /** Adds the machine's chart to `charts` the first time that this page needs it. */
  #chartKeyOf(machine: AnyStateMachine, charts: Record<number, Chart>): number {
    let key = this.#chartKeys.get(machine);
    if (key === undefined) {
      this.#chartKeys.set(machine, (key = this.#chartKeys.size));
      charts[key] = chartOf(machine);
    }
    return key;
  }

  #send(message: FeedMessage): void {
    this.#peer.send(JSON.stringify(message));
  }
}
