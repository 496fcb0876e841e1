import { assign, setup } from "xstate";
import { effect, problemOf, stampOf, task } from "../contract/index.ts";
import { latestSettings } from "../contract/settings.ts";
import { KIB } from "../values/index.ts";
import { NO_STATISTICS, withSample } from "./statistics.ts";
import type { Breach, ProbeContext, ProbeEvent, Reading } from "./types.ts";
import { vouchesFor } from "./weighing.ts";

/** Most services have no check, and asking for one would be a third of an idle device's work. */
const INTERVALS_WITHOUT_CHECK = 10;

const output = <Output>({ event }: { event: { output: Output } }) => event.output;

/** Samples and checks one observed service while it runs. None of this is journalled. */
export const probeMachine = setup({
  types: { context: {} as ProbeContext, events: {} as ProbeEvent },
  actors: {
    followService: task(),
    /** It fails when the service is on its way down. */
    measure: task<undefined, Reading>(),
    /** Counts each shared page once. It takes the resident bytes, for a service that cannot. */
    weigh: task<number, number>(),
    checkHealth: task<undefined, "none" | void>(),
  },
  delays: {
    sampleInterval: ({ context }) => context.settings.sampleIntervalMs,
    checkInterval: ({ context: { settings, lacksCheck } }) =>
      (settings.checkIntervalMs || Infinity) * (lacksCheck ? INTERVALS_WITHOUT_CHECK : 1),
  },
  guards: {
    isSampled: ({ context }) => context.settings.sampleIntervalMs > 0,
    mayBeOverLimit: ({ context, event }, { isHost, sample: { resident } }: Reading) => {
      const limitBytes = context.settings.limitKiB * KIB;
      if (isHost || limitBytes === 0 || resident <= limitBytes) return false;
      return !vouchesFor(context.weighing, { resident, limitBytes, now: stampOf(event).now });
    },
    isOverLimit: ({ context }, bytes: number) => bytes > context.settings.limitKiB * KIB,
  },
  actions: {
    reportBreach: effect<Breach>(),
    takeSettings: assign({ settings: latestSettings }),
    record: assign(({ context }, { sample }: Reading) => ({
      statistics: withSample(context.statistics, sample),
      resident: sample.resident,
    })),
    noteWeight: assign(({ context: { resident }, event }, bytes: number) => ({
      weighing: { bytes, resident, at: stampOf(event).now },
    })),
    noteCheck: assign((_, outcome: "none" | void) => ({ lacksCheck: outcome === "none" })),
    forgetRun: assign({ weighing: null, lacksCheck: false }),
    forget: assign({ statistics: NO_STATISTICS }),
  },
}).createMachine({
  id: "probe",
  context: {
    settings: { sampleIntervalMs: 0, checkIntervalMs: 0, limitKiB: 0 },
    statistics: NO_STATISTICS,
    resident: 0,
    weighing: null,
  },
  invoke: { id: "followService", src: "followService" },
  initial: "down",
  on: { "service.start": { actions: "takeSettings" }, reset: { actions: "forget" } },
  states: {
    down: { on: { "observed.up": "up" } },
    up: {
      type: "parallel",
      exit: "forgetRun",
      on: { "observed.stopped": "down", "observed.failed": "down" },
      states: {
        memory: {
          initial: "unsampled",
          states: {
            unsampled: { always: { guard: "isSampled", target: "measuring" } },
            measuring: {
              invoke: {
                id: "measure",
                src: "measure",
                onDone: [
                  {
                    guard: { type: "mayBeOverLimit", params: output },
                    target: "weighing",
                    actions: { type: "record", params: output },
                  },
                  { target: "resting", actions: { type: "record", params: output } },
                ],
                onError: "resting",
              },
            },
            weighing: {
              invoke: {
                id: "weigh",
                src: "weigh",
                input: ({ context }) => context.resident,
                onDone: [
                  {
                    guard: { type: "isOverLimit", params: output },
                    target: "resting",
                    actions: {
                      type: "reportBreach",
                      params: ({ context, event }) => ({
                        kind: "memory",
                        cause: `it uses ${Math.ceil(event.output / KIB)} KiB, and its limit is ${context.settings.limitKiB} KiB`,
                      }),
                    },
                  },
                  { target: "resting", actions: { type: "noteWeight", params: output } },
                ],
              },
            },
            resting: { after: { sampleInterval: "measuring" } },
          },
        },
        health: {
          initial: "well",
          states: {
            well: { after: { checkInterval: "checking" } },
            checking: {
              invoke: {
                id: "checkHealth",
                src: "checkHealth",
                onDone: { target: "well", actions: { type: "noteCheck", params: output } },
                onError: {
                  target: "unwell",
                  actions: {
                    type: "reportBreach",
                    params: ({ event }) => ({
                      kind: "operational",
                      cause: `its health check failed: ${problemOf(event).message}`,
                    }),
                  },
                },
              },
            },
            unwell: {
              entry: { type: "noteCheck", params: undefined },
              after: { checkInterval: "checking" },
            },
          },
        },
      },
    },
  },
});
