import { assign, setup } from "xstate";
import { effect, KIB, problemOf, task } from "../contract/index.ts";
import { latestSettings } from "../contract/settings.ts";
import { NO_STATISTICS, withSample } from "./statistics.ts";
import type { Breach, ProbeContext, ProbeEvent, Reading } from "./types.ts";

const residentKiB = ({ sample }: Reading) => Math.ceil(sample.resident / KIB);
const reading = ({ event }: { event: { output: Reading } }) => event.output;

/** Samples and checks one observed service while it runs. None of this is journalled. */
export const probeMachine = setup({
  types: { context: {} as ProbeContext, events: {} as ProbeEvent },
  actors: {
    followService: task(),
    /** It fails when the service is on its way down. */
    measure: task<undefined, Reading>(),
    checkHealth: task(),
  },
  delays: {
    sampleInterval: ({ context }) => context.settings.sampleIntervalMs,
    checkInterval: ({ context }) => context.settings.checkIntervalMs || Infinity,
  },
  guards: {
    isSampled: ({ context }) => context.settings.sampleIntervalMs > 0,
    isOverLimit: ({ context: { settings } }, taken: Reading) =>
      !taken.isHost && settings.limitKiB > 0 && residentKiB(taken) > settings.limitKiB,
  },
  actions: {
    reportBreach: effect<Breach>(),
    takeSettings: assign({ settings: latestSettings }),
    record: assign(({ context }, { sample }: Reading) => ({
      statistics: withSample(context.statistics, sample),
    })),
    forget: assign({ statistics: NO_STATISTICS }),
  },
}).createMachine({
  id: "probe",
  context: {
    settings: { sampleIntervalMs: 0, checkIntervalMs: 0, limitKiB: 0 },
    statistics: NO_STATISTICS,
  },
  invoke: { id: "followService", src: "followService" },
  initial: "down",
  on: { "service.start": { actions: "takeSettings" }, reset: { actions: "forget" } },
  states: {
    down: { on: { "observed.up": "up" } },
    up: {
      type: "parallel",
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
                    guard: { type: "isOverLimit", params: reading },
                    target: "resting",
                    actions: [
                      { type: "record", params: reading },
                      {
                        type: "reportBreach",
                        params: ({ context, event }) => ({
                          kind: "memory",
                          cause: `it uses ${residentKiB(event.output)} KiB, and its limit is ${context.settings.limitKiB} KiB`,
                        }),
                      },
                    ],
                  },
                  { target: "resting", actions: { type: "record", params: reading } },
                ],
                onError: "resting",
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
                onDone: "well",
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
            unwell: { after: { checkInterval: "checking" } },
          },
        },
      },
    },
  },
});
