import { assertEvent, assign, emit, log, setup } from "xstate";
import { answers, BUSY, failWithTaskError, problemOf, SECOND_MS, task } from "../contract/index.ts";
import { latestSettings } from "../contract/settings.ts";
import type { BoardContext, BoardEvent, Switch } from "./types.ts";

const RESTART_PATIENCE_MS = 5 * SECOND_MS;
const RETRY_DELAY_MS = SECOND_MS;

const without = (callsigns: readonly string[], left: string) =>
  callsigns.filter((each) => each !== left);

/** Keeps one service of a group active. */
export const switchBoardMachine = setup({
  types: {
    context: {} as BoardContext,
    events: {} as BoardEvent,
    emitted: {} as { type: "switched"; callsign: string },
  },
  actors: {
    followMembers: task(),
    /** Stops every other member, and then starts this one. */
    switchTo: task<Switch>(),
  },
  delays: { restartPatience: RESTART_PATIENCE_MS, retryDelay: RETRY_DELAY_MS },
  guards: {
    hasNewcomer: ({ context: { active, holder } }) => active.some((each) => each !== holder),
    isHeld: ({ context }) => context.active.length > 0,
    // The default is not brought back after itself: that would defeat a stop, and restart limits.
    hasNobodyToFallBackOn: ({ context: { settings, holder } }) =>
      settings.fallback === null || settings.fallback === holder,
    hasHolderFailed: ({ context }) => context.hasHolderFailed,
  },
  actions: {
    ...answers,
    takeSettings: assign({ settings: latestSettings }),
    noteMembers: assign(({ context: { active, holder, hasHolderFailed }, event }) => {
      assertEvent(event, ["members.listed", "member.up", "member.down"]);
      if (event.type === "members.listed") return { active: event.active };
      const others = without(active, event.callsign);
      if (event.type === "member.up") return { active: [...others, event.callsign] };
      return {
        active: others,
        hasHolderFailed: event.callsign === holder ? event.hasFailed : hasHolderFailed,
      };
    }),
    chooseRequested: assign(({ event }) => {
      assertEvent(event, "switch");
      return { holder: event.callsign };
    }),
    chooseNewcomer: assign({
      holder: ({ context }) => context.active.findLast((each) => each !== context.holder)!,
    }),
    chooseFallback: assign({ holder: ({ context }) => context.settings.fallback }),
    forgetFailure: assign({ hasHolderFailed: false }),
    announceSwitch: emit(
      ({ context }) => ({ type: "switched", callsign: context.holder! }) as const,
    ),
    logTaskError: log(
      ({ context, event }) => `cannot switch to ${context.holder}: ${problemOf(event).message}`,
      "warn",
    ),
  },
}).createMachine({
  id: "switchBoard",
  context: { settings: { fallback: null }, active: [], holder: null, hasHolderFailed: false },
  invoke: { id: "followMembers", src: "followMembers" },
  initial: "starting",
  states: {
    starting: {
      on: {
        "service.start": { actions: "takeSettings" },
        "members.listed": { target: "idle", actions: "noteMembers" },
      },
    },
    idle: {
      initial: "settling",
      on: {
        switch: { target: "switching", actions: "chooseRequested" },
        "member.up": { target: ".settling", actions: "noteMembers" },
        "member.down": { target: ".settling", actions: "noteMembers" },
      },
      states: {
        settling: {
          always: [
            { guard: "hasNewcomer", target: "#switchBoard.switching", actions: "chooseNewcomer" },
            { guard: "isHeld", target: "held" },
            { guard: "hasNobodyToFallBackOn", target: "vacant" },
            { guard: "hasHolderFailed", target: "awaitingRestart" },
            { target: "#switchBoard.switching", actions: "chooseFallback" },
          ],
        },
        held: {},
        vacant: {},
        failed: { after: { retryDelay: "settling" } },
        awaitingRestart: {
          after: {
            restartPatience: { target: "#switchBoard.switching", actions: "chooseFallback" },
          },
        },
      },
    },
    switching: {
      tags: BUSY,
      entry: "forgetFailure",
      invoke: {
        id: "switchTo",
        src: "switchTo",
        input: ({ context, event }) => ({
          callsign: context.holder!,
          launch: event.type === "switch" ? event.launch : null,
          isAutomatic: event.type !== "switch",
        }),
        onDone: { target: "idle", actions: "announceSwitch" },
        onError: { target: "idle.failed", actions: [failWithTaskError, "logTaskError"] },
      },
      on: {
        "member.up": { actions: "noteMembers" },
        "member.down": { actions: "noteMembers" },
      },
    },
  },
});
