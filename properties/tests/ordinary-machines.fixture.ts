// Random machines that use nothing but XState. A plan is data, so that fast-check can shrink it and
// the same plan can be built twice: for `createActor`, and for a device.
import fc from "fast-check";
import { Observable } from "rxjs";
import {
  assign,
  cancel,
  emit,
  enqueueActions,
  forwardTo,
  fromCallback,
  fromEventObservable,
  fromObservable,
  fromPromise,
  fromTransition,
  raise,
  sendParent,
  sendTo,
  setup,
  spawnChild,
  stopChild,
} from "xstate";

/** An event leads only to later ones, so that every step ends. */
export const EVENTS = ["a", "b", "c", "d", "e"];
const LEAVES = ["promise", "callback", "observable", "events", "counter"];
const STATES = ["s0", "s1", "s2"];

const delay = fc.constantFrom(undefined, undefined, 7, 110);
const logic = fc.constantFrom("child", "child", "child", ...LEAVES);
const action = fc.record({
  do: fc.constantFrom(
    ..."inline named count keep emit raise sendParent sendToChild sendToRef sendToSystem".split(
      " ",
    ),
    ..."forward reply spawn spawn spawnChild stopRef stopChild cancel peek".split(" "),
  ),
  skip: fc.nat(2),
  delay,
  logic,
  isNamed: fc.boolean(),
  syncSnapshot: fc.boolean(),
});
const actions = fc.array(action, { maxLength: 3 });
const transition = fc.record({
  target: fc.constantFrom(undefined, ...STATES, ...STATES, "end"),
  guard: fc.constantFrom(undefined, undefined, undefined, "count", "time", "chance"),
  actions,
});
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const handlers = fc.dictionary(fc.constantFrom(...EVENTS), transition, { minKeys: 1 });
const state = fc.record({
  entry: actions,
  exit: actions,
  on: handlers,
  after: maybe(fc.record({ ms: fc.constantFrom(0, 13, 170), transition })),
  invoke: maybe(
    fc.record({
      logic,
      isInline: fc.boolean(),
      hasSystemId: fc.boolean(),
      onDone: maybe(transition),
      onError: fc.option(transition, { nil: undefined, freq: 8 }),
      onSnapshot: fc.boolean(),
    }),
  ),
});
const machinePlan = fc.record({ on: handlers, states: fc.tuple(state, state, state) });

/** The root's plan, then its child's, and so on down. */
export const plans = fc.array(machinePlan, { minLength: 1, maxLength: 3, size: "max" });

/**
 * `outside.trace` gets what the machines do, and `outside.tasks` the work that is under way. Guards
 * ask it for `now` and a `toss`, and counting adds its `stride`.
 */
export function build([plan, ...deeper], outside, depth = 0) {
  const actors = {
    ...leavesOf(outside),
    child: deeper.length > 0 ? build(deeper, outside, depth + 1) : counter,
  };
  const guards = {
    count: ({ context }) => context.count % 2 === 0,
    time: () => outside.now() % 2 === 0,
    chance: () => outside.toss(),
  };
  const record = (what) => (args, params) =>
    outside.trace.push(
      `${depth} ${what} ${args.context.count} ${params ?? ""} ${typeOf(args.event)}`,
    );

  /** `rank` is that of the event which it answers. `invoked` is a child that is sure to be there. */
  function actionOf(planned, { rank, invoked, place }) {
    const { delay, logic, isNamed, syncSnapshot } = planned;
    const type = EVENTS[rank + 1 + planned.skip];
    const message = ({ context, self }) => ({ type, count: context.count, sender: self });
    // XState itself loses track of two timers with one id.
    const later = delay && { delay, id: isNamed ? "timer" : undefined };
    const send = (enqueue, deliver) => {
      if (!type) return;
      if (later?.id) enqueue.cancel(later.id);
      enqueue(deliver);
    };
    const toRef = (refOf) =>
      enqueueActions(({ enqueue, ...args }) => {
        if (refOf(args)) send(enqueue, sendTo(refOf(args), message, later));
      });
    const options = ({ context }) => ({ input: context.count, syncSnapshot });
    const within = (most, work) =>
      enqueueActions((args) => args.context.spawns < most && work(args));
    const countSpawn = assign({ spawns: ({ context }) => context.spawns + 1 });
    switch (planned.do) {
      case "inline":
        return record(`inline ${place}`);
      case "named":
        return { type: "named", params: ({ context }) => `${place}/${context.count}` };
      case "count":
        return "count";
      case "keep":
        return assign({
          seen: ({ context, event }) =>
            new Map(context.seen).set(typeOf(event), [BigInt(context.count), undefined, Infinity]),
        });
      case "peek":
        return assign({
          peeked: ({ context }) => context.refs.map((ref) => ref.getSnapshot().status === "done"),
        });
      case "emit":
        return emit(({ context }) => ({ type: "news", count: context.count }));
      case "raise":
        return enqueueActions(({ enqueue }) => send(enqueue, raise(message, later)));
      case "sendParent":
        return enqueueActions(
          ({ enqueue }) => depth > 0 && send(enqueue, sendParent(message, later)),
        );
      case "sendToChild":
        return enqueueActions(
          ({ enqueue }) => invoked && send(enqueue, sendTo(invoked, message, later)),
        );
      case "forward":
        return invoked && rank >= 0 && rank < EVENTS.length ? forwardTo(invoked) : "count";
      case "sendToRef":
        return toRef(({ context }) => context.refs.at(-1));
      case "sendToSystem":
        return toRef(({ system }) => system.get(`well-known ${planned.skip}`));
      case "reply":
        return toRef(({ event }) => event.sender);
      case "spawn":
        return within(3, ({ enqueue }) => {
          enqueue.assign(({ context, spawn }) => {
            const id = isNamed ? `spawned ${context.spawns}` : undefined;
            const source = planned.skip === 0 ? actors[logic] : logic;
            return { refs: [...context.refs, spawn(source, { id, ...options({ context }) })] };
          });
          enqueue(countSpawn);
        });
      case "spawnChild":
        return within(3, ({ enqueue, context }) => {
          enqueue(spawnChild(logic, { id: `spawned ${context.spawns}`, ...options({ context }) }));
          enqueue(countSpawn);
        });
      case "stopRef":
        return stopChild(({ context }) => context.refs[planned.skip]);
      case "stopChild":
        return stopChild(`spawned ${planned.skip}`);
      default:
        return cancel("timer");
    }
  }

  const actionsOf = (planned, setting) => planned.map((each) => actionOf(each, setting));
  const transitionOf = (planned, setting) =>
    planned && {
      target: planned.target && `#m${depth}.${planned.target}`,
      guard: guards[planned.guard],
      actions: actionsOf(planned.actions, {
        ...setting,
        invoked: planned.target ? undefined : setting.invoked,
      }),
    };
  const handlersOf = (planned, setting) =>
    Object.fromEntries(
      Object.entries(planned).map(([type, each]) => [
        type,
        transitionOf(each, { ...setting, rank: EVENTS.indexOf(type) }),
      ]),
    );

  function stateOf({ entry, exit, on, after, invoke }, at) {
    const place = STATES[at];
    const invoked = invoke && `invoked ${place}`;
    // Whatever could lead back to this state sends only late, so that no loop is without a pause.
    const slowly = (planned) => planned.map((each) => ({ ...each, delay: each.delay ?? 29 }));
    const setting = { rank: -1, place };
    const outcome = (planned) =>
      planned && transitionOf({ ...planned, actions: slowly(planned.actions) }, setting);
    const endsAtOnce = (planned) =>
      planned && {
        ...planned,
        target: STATES.indexOf(planned.target) > at ? planned.target : undefined,
      };
    return {
      entry: actionsOf(slowly(entry), {
        ...setting,
        invoked: entry.some((each) => each.do === "forward") ? undefined : invoked,
      }),
      exit: actionsOf(slowly(exit), setting),
      on: handlersOf(on, { invoked, place }),
      after: after && {
        [after.ms]: outcome(after.ms === 0 ? endsAtOnce(after.transition) : after.transition),
      },
      invoke: invoke && {
        id: invoked,
        src: invoke.isInline ? actors[invoke.logic] : invoke.logic,
        systemId: invoke.hasSystemId && depth === 0 ? `well-known ${at}` : undefined,
        input: ({ context }) => context.count,
        onDone: [outcome(endsAtOnce(invoke.onDone)) ?? [], { actions: "takeOutcome" }].flat(),
        onError: outcome(endsAtOnce(invoke.onError && { ...invoke.onError, guard: undefined })),
        onSnapshot: invoke.onSnapshot ? { actions: "takeSnapshot" } : undefined,
      },
    };
  }

  return setup({
    actors,
    actions: {
      named: record("named"),
      count: assign({ count: ({ context }) => context.count + outside.stride }),
      takeOutcome: assign({ outcome: ({ event }) => event.output ?? event.error }),
      takeSnapshot: assign({
        outcome: ({ event: { snapshot } }) => [snapshot.value, snapshot.context?.count],
      }),
    },
  }).createMachine({
    id: `m${depth}`,
    context: ({ input }) => ({ count: input, spawns: 0, refs: [], seen: new Map() }),
    initial: "s0",
    output: ({ context }) => new Set([context.count]),
    on: {
      ...handlersOf(plan.on, { place: "root" }),
      "xstate.done.actor.*": { actions: "takeOutcome" },
      "xstate.snapshot.*": { actions: "takeSnapshot" },
      ...(depth === 0 && { "xstate.error.actor.*": { actions: "takeOutcome" } }),
    },
    states: {
      ...Object.fromEntries(plan.states.map((each, at) => [STATES[at], stateOf(each, at)])),
      // A root that ended so easily would leave little to compare.
      end: depth > 0 ? { type: "final" } : { on: { a: "s0", b: "s1", e: "final" } },
      final: { type: "final" },
    },
  });
}

/** XState's ids for children without one come from a counter of the whole process. */
const typeOf = ({ type }) => type.replace(/x:[\d.]+/, "x");

const counter = fromTransition(
  ({ count }) => ({ count: count + 1 }),
  ({ input }) => ({ count: input }),
);

/** Each does nothing until the script pokes it. */
function leavesOf({ trace, tasks }) {
  function begin(name, input, poke) {
    const task = { poke: (how) => poke(how, end) };
    const end = () => tasks.delete(task);
    trace.push(`task: ${name} starts with ${input}`);
    tasks.add(task);
    return () => end() && trace.push(`task: ${name} stops`);
  }
  const stream =
    (name, valueOf) =>
    ({ input }) =>
      new Observable((observer) =>
        begin(name, input, (how, end) => {
          if (how > 1) return observer.next(valueOf(how));
          end();
          return how === 0 ? observer.error(new RangeError("dry")) : observer.complete();
        }),
      );
  return {
    counter,
    promise: fromPromise(
      ({ input, signal }) =>
        new Promise((resolve, reject) => {
          signal.onabort = begin("promise", input, (how, end) => {
            end();
            if (how === 0) reject(Object.assign(new Error("no"), { name: "Refusal" }));
            else resolve(new Date(how + input));
          });
        }),
    ),
    callback: fromCallback(({ input, sendBack, receive }) => {
      receive(({ type }) => trace.push(`callback hears ${type}`));
      return begin("callback", input, (how) => sendBack({ type: EVENTS[how] }));
    }),
    observable: fromObservable(stream("observable", (how) => ({ count: how }))),
    events: fromEventObservable(stream("events", (how) => ({ type: EVENTS[how] }))),
  };
}
