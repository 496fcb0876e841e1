// A release of XState that came after this build may make its actors in another way than `refs.ts`
// expects. A small tree is run both by it and by the kernel, so that this cannot go unnoticed.
import { assign, createActor, createMachine, fromPromise, sendParent, sendTo } from "xstate";
import manifest from "xstate/package.json" with { type: "json" };
import { instant, wallTime } from "../../machines/contract/index.ts";
import { isSameData } from "../../machines/values/index.ts";
import { Fault } from "../fault.ts";
import { blankState, INIT, step } from "./step.ts";

/** The releases that the tests have compared the kernel with. */
const TESTED = /^5\.(2[1-9]|3[0-3])\./;
const STAMP = { now: instant(0), wall: wallTime(0), random: 0 };
const EVENTS = [{ type: "ask" }, { type: "rest" }];

function probeMachine() {
  const child = createMachine({
    context: ({ input }: { input: number }) => ({ input }),
    on: { ask: { actions: sendParent(({ context }) => ({ type: "answer", ...context })) } },
  });
  return createMachine({
    context: ({ spawn }) => ({ ref: spawn(child, { id: "child", systemId: "child", input: 7 }) }),
    initial: "working",
    on: { answer: { actions: assign(({ event }) => ({ answer: event["input"] as number })) } },
    states: {
      working: {
        invoke: { id: "work", src: fromPromise(() => new Promise(() => {})) },
        on: {
          ask: { actions: sendTo(({ system }) => system.get("child"), { type: "ask" }) },
          rest: "resting",
        },
      },
      resting: {},
    },
  });
}

function agrees(): boolean {
  const machine = probeMachine();
  const live = createActor(machine).start();
  for (const event of EVENTS) live.send(event);
  const states = [blankState(machine)];
  for (const [seq, event] of [{ type: INIT }, ...EVENTS].entries())
    states.push(step(states.at(-1)!, { seq, event, stamp: STAMP }).state);
  const members = states
    .slice(1)
    .map(({ tasks, children }) => Object.keys({ ...tasks, ...children }));
  return (
    isSameData(states.at(-1)!.snapshot.context, live.getSnapshot().context) &&
    isSameData(members, [["work", "child"], ["work", "child"], ["child"]])
  );
}

/** Throws a `Fault` if the kernel cannot run machines on the XState that is installed. */
export function probeXState(): void {
  let cause: unknown;
  try {
    if (TESTED.test(manifest.version) || agrees()) return;
  } catch (error) {
    cause = error;
  }
  throw new Fault(
    "ERROR_NOT_SUPPORTED",
    `xstate ${manifest.version} runs actors in a way that this build does not know; install 5.33`,
    { cause },
  );
}
