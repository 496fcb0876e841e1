import { assertEvent, assign, emit, log, not, setup } from "xstate";
import {
  answers,
  BUSY,
  fail,
  failWithTaskError,
  isSameData,
  isSwitchedOff,
  problemOf,
  refuse,
  SECOND_MS,
  stampOf,
  task,
  type WallTime,
} from "../contract/index.ts";
import { mustStartAfresh } from "../contract/settings.ts";
import { afterKiss, serversToAsk, withoutHold, type Server } from "./servers.ts";
import type { Answer, Sample, TimeSyncContext, TimeSyncEvent } from "./types.ts";

const RESOLVE_TIMEOUT_MS = 10 * SECOND_MS;
const REPLY_TIMEOUT_MS = 2 * SECOND_MS;

// The states that use these are entered only while there is a source and a server.
const sourceOf = ({ settings, sourceIndex }: TimeSyncContext) => settings.sources[sourceIndex]!;
const serverOf = ({ servers }: TimeSyncContext) => servers[0]!;

const freeServers = (context: TimeSyncContext, event: object, addresses: readonly string[]) =>
  serversToAsk(addresses, sourceOf(context).port, context.holds, stampOf(event).now);

const output = <Output>({ event }: { event: { output: Output } }) => event.output;

const blame = (cause: string) => ({ type: "blame", params: cause }) as const;
const blameTaskError = {
  type: "blame",
  params: ({ event }: { event: object }) => problemOf(event).message,
} as const;

export const timeSyncMachine = setup({
  types: {
    context: {} as TimeSyncContext,
    events: {} as TimeSyncEvent,
    emitted: {} as { type: "timeChanged" },
  },
  actors: {
    watchNetwork: task(),
    resolveHost: task<string, readonly string[]>(),
    askServer: task<Server, Answer>(),
    /** Gives the time that the clock then shows. */
    correctClock: task<Sample, WallTime>(),
    setClock: task<Sample>(),
  },
  delays: {
    period: ({ context }) => context.settings.periodMs || Infinity,
    retryDelay: ({ context }) => context.settings.retryDelayMs,
    resolveTimeout: RESOLVE_TIMEOUT_MS,
    replyTimeout: REPLY_TIMEOUT_MS,
  },
  guards: {
    mustStartAfresh,
    isSwitchedOff: ({ event }) => event.type === "service.stop" && isSwitchedOff(event),
    hasSources: ({ context }) => context.settings.sources.length > 0,
    startsByItself: ({ context }) =>
      context.settings.sources.length > 0 && !context.settings.deferred,
    isPeriodic: ({ context }) => context.settings.periodMs > 0,
    hasFreeServer: ({ context, event }, addresses: readonly string[]) =>
      freeServers(context, event, addresses).length > 0,
    hasServerLeft: ({ context }) => context.servers.length > 0,
    hasSourceLeft: ({ context }) => context.sourceIndex + 1 < context.settings.sources.length,
    hasRetryLeft: ({ context }) => context.retriesLeft > 0,
    gotTime: (_, answer: Answer) => "sample" in answer,
  },
  actions: {
    ...answers,
    startAfresh: assign(({ context, event }) => {
      assertEvent(event, "service.start");
      const holds = isSameData(event.settings, context.settings) ? context.holds : [];
      return { settings: event.settings, holds, isTimeKnown: false, lastError: null };
    }),
    grantRetries: assign({ retriesLeft: ({ context }) => context.settings.retries }),
    grantOneMoreRound: assign({ retriesLeft: ({ context }) => Math.max(context.retriesLeft, 1) }),
    spendRetry: assign({ retriesLeft: ({ context }) => context.retriesLeft - 1 }),
    takeFirstSource: assign({ sourceIndex: 0, servers: [] }),
    takeNextSource: assign({ sourceIndex: ({ context }) => context.sourceIndex + 1 }),
    takeServers: assign(({ context, event }, addresses: readonly string[]) => ({
      servers: freeServers(context, event, addresses),
    })),
    blame: assign(({ context }, cause: string) => ({
      lastError: `${sourceOf(context).url}: ${cause}`,
      servers: context.servers.slice(1),
    })),
    takeAnswer: assign(({ context, event }, answer: Answer) =>
      "sample" in answer
        ? { sample: answer.sample, holds: withoutHold(context.holds, serverOf(context)) }
        : {
            holds: afterKiss(context.holds, serverOf(context), answer.kissCode, stampOf(event).now),
          },
    ),
    recordSync: assign(({ context }, time: WallTime) => ({
      lastSync: { time, source: sourceOf(context).url },
      lastError: null,
    })),
    recordClockError: assign({ lastError: ({ event }) => problemOf(event).message }),
    trustClock: assign({ isTimeKnown: true }),
    announceChange: emit({ type: "timeChanged" }),
    logSync: log(({ context }) => `synchronised with ${context.lastSync?.source}`),
    logFailure: log(({ context }) => `not synchronised: ${context.lastError}`, "warn"),
  },
}).createMachine({
  id: "timeSync",
  context: {
    settings: { sources: [], deferred: false, periodMs: 0, retries: 0, retryDelayMs: 0 },
    retriesLeft: 0,
    sourceIndex: 0,
    servers: [],
    holds: [],
    sample: null,
    lastSync: null,
    lastError: null,
    isTimeKnown: false,
  },
  initial: "off",
  invoke: { id: "watchNetwork", src: "watchNetwork" },
  on: {
    // Otherwise a restart carries on where it stopped, timers and all.
    "service.start": { guard: "mustStartAfresh", target: ".running", actions: "startAfresh" },
    "service.stop": {
      guard: "isSwitchedOff",
      target: ".off",
      actions: fail("ERROR_UNAVAILABLE", "the service stopped"),
    },
  },
  states: {
    off: {
      on: { "service.start": { target: "running", actions: "startAfresh" } },
    },

    running: {
      initial: "starting",
      on: {
        "time.set": "settingClock",
        "time.vouch": { target: ".idle.manual", actions: "trustClock" },
      },
      states: {
        before: { type: "history", history: "deep" },
        starting: {
          always: [{ guard: "startsByItself", target: "syncing" }, { target: "idle" }],
        },

        idle: {
          initial: "waiting",
          on: {
            synchronize: [
              { guard: "hasSources", target: "syncing" },
              { actions: refuse("ERROR_INCOMPLETE_CONFIG", "no valid source is configured") },
            ],
          },
          states: {
            waiting: {},
            manual: {},
            synchronized: {
              after: { period: { guard: "isPeriodic", target: "#syncing" } },
            },
            failed: {
              after: { period: { guard: "isPeriodic", target: "#syncing" } },
              on: {
                "network.changed": "#syncing",
                "service.start": { guard: not("mustStartAfresh"), target: "#syncing" },
              },
            },
          },
        },

        syncing: {
          id: "syncing",
          initial: { target: "inProgress", actions: "grantRetries" },
          on: {
            synchronize: { actions: refuse("ERROR_INPROGRESS", "a synchronisation is under way") },
          },
          states: {
            inProgress: {
              initial: { target: "resolving", actions: "takeFirstSource" },
              on: {
                "network.changed": { actions: "grantOneMoreRound" },
                // A reply that came while we were down must not count against its server.
                "service.start": {
                  guard: not("mustStartAfresh"),
                  target: ".resolving",
                  actions: "takeFirstSource",
                },
              },
              states: {
                resolving: {
                  invoke: {
                    id: "resolveHost",
                    src: "resolveHost",
                    input: ({ context }) => sourceOf(context).host,
                    onDone: [
                      {
                        guard: { type: "hasFreeServer", params: output },
                        target: "choosing",
                        actions: { type: "takeServers", params: output },
                      },
                      { target: "choosing", actions: blame("it has asked us to stay away") },
                    ],
                    onError: { target: "choosing", actions: blameTaskError },
                  },
                  after: {
                    resolveTimeout: {
                      target: "choosing",
                      actions: blame("its name did not resolve in time"),
                    },
                  },
                },
                choosing: {
                  always: [
                    { guard: "hasServerLeft", target: "asking" },
                    { guard: "hasSourceLeft", target: "resolving", actions: "takeNextSource" },
                    { guard: "hasRetryLeft", target: "#syncing.retry", actions: "spendRetry" },
                    { target: "#timeSync.running.idle.failed", actions: "logFailure" },
                  ],
                },
                asking: {
                  invoke: {
                    id: "askServer",
                    src: "askServer",
                    input: ({ context }) => serverOf(context),
                    onDone: [
                      {
                        guard: { type: "gotTime", params: output },
                        target: "correcting",
                        actions: { type: "takeAnswer", params: output },
                      },
                      {
                        target: "choosing",
                        actions: [
                          { type: "takeAnswer", params: output },
                          blame("it sent a kiss-o'-death"),
                        ],
                      },
                    ],
                    onError: { target: "choosing", actions: blameTaskError },
                  },
                  after: {
                    replyTimeout: { target: "choosing", actions: blame("it did not answer") },
                  },
                },
                correcting: {
                  invoke: {
                    id: "correctClock",
                    src: "correctClock",
                    input: ({ context }) => context.sample!,
                    onDone: {
                      target: "#timeSync.running.idle.synchronized",
                      actions: [
                        { type: "recordSync", params: output },
                        "trustClock",
                        "announceChange",
                        "logSync",
                      ],
                    },
                    // No other server would fare better with a clock that we may not set.
                    onError: {
                      target: "#timeSync.running.idle.failed",
                      actions: ["recordClockError", "logFailure"],
                    },
                  },
                },
              },
            },
            retry: {
              after: { retryDelay: "inProgress" },
              on: { "network.changed": "inProgress" },
            },
          },
        },
      },
    },

    settingClock: {
      tags: BUSY,
      invoke: {
        id: "setClock",
        src: "setClock",
        input: ({ event }) => {
          assertEvent(event, "time.set");
          return { time: event.time, at: stampOf(event).now };
        },
        onDone: { target: "running.idle.manual", actions: ["trustClock", "announceChange"] },
        onError: { target: "running.before", actions: failWithTaskError },
      },
    },
  },
});
