import { assertEvent, assign, emit, setup } from "xstate";
import {
  answers,
  BUSY,
  fail,
  failWithTaskError,
  later,
  problemOf,
  refuse,
  SECOND_MS,
  stampOf,
  task,
} from "../contract/index.ts";
import { EMPTY_TALLY, NO_PLAN, summarise } from "./tally.ts";
import type { Outcome, Plan, Report, RunContext, RunEvent } from "./types.ts";

const RESOLVE_TIMEOUT_MS = 10 * SECOND_MS;

/**
 * The durable half of NetworkTools. It records only that a run began and how it ended, which is
 * enough to give each run one summary whatever stops it. The prober does the measuring.
 */
export const networkRunMachine = setup({
  types: { context: {} as RunContext, events: {} as RunEvent, emitted: {} as Report },
  actors: {
    /** Gives the first of a host's addresses to which a socket can be opened. */
    chooseAddress: task<string, string>(),
    measure: task<Plan, Outcome>(),
  },
  delays: {
    resolveTimeout: ({ context, event }) =>
      Math.min(RESOLVE_TIMEOUT_MS, (context.plan.endsAt ?? Infinity) - stampOf(event).now),
  },
  actions: {
    ...answers,
    takeOrder: assign(({ event }) => {
      assertEvent(event, "run");
      const { tool, destination, count, timeoutMs } = event.order;
      const endsAt = timeoutMs > 0 ? later(stampOf(event).now, timeoutMs) : null;
      return { destination, plan: { tool, address: "", count, endsAt } };
    }),
    takeAddress: assign(({ context }, address: string) => ({ plan: { ...context.plan, address } })),
    takeOutcome: assign(({ context }, outcome: Outcome) => ({
      lastSummary: summarise(context.plan, outcome),
    })),
    writeOff: assign(({ context, event }) => ({
      lastSummary: summarise(context.plan, { tally: EMPTY_TALLY, error: problemOf(event).message }),
    })),
    reportSummary: emit(({ context }) => ({
      type: "report" as const,
      source: context.plan.address,
      metadata: context.lastSummary!,
    })),
  },
}).createMachine({
  id: "networkRun",
  context: { plan: NO_PLAN, destination: "", lastSummary: null },
  initial: "idle",
  on: { run: { actions: refuse("ERROR_INPROGRESS", "a ping or a trace is under way") } },
  states: {
    idle: {
      on: { run: { target: "resolving", actions: "takeOrder" } },
    },

    resolving: {
      tags: BUSY,
      invoke: {
        id: "chooseAddress",
        src: "chooseAddress",
        input: ({ context }) => context.destination,
        onDone: {
          target: "running",
          actions: { type: "takeAddress", params: ({ event }) => event.output },
        },
        onError: { target: "idle", actions: failWithTaskError },
      },
      after: {
        resolveTimeout: {
          target: "idle",
          actions: fail("ERROR_TIMEDOUT", "the destination's name did not resolve in time"),
        },
      },
      on: {
        "service.stop": {
          target: "idle",
          actions: fail("ERROR_UNAVAILABLE", "the service stopped"),
        },
      },
    },

    running: {
      invoke: {
        id: "measure",
        src: "measure",
        input: ({ context }) => context.plan,
        onDone: {
          target: "idle",
          actions: [{ type: "takeOutcome", params: ({ event }) => event.output }, "reportSummary"],
        },
        // The runtime was killed, and the prober's figures went with it.
        onError: { target: "idle", actions: ["writeOff", "reportSummary"] },
      },
      initial: "measuring",
      states: {
        measuring: { on: { "service.stop": "awaitingFigures" } },
        awaitingFigures: { tags: BUSY },
      },
    },
  },
});
