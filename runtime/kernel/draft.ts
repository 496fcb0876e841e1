// One event's way through an actor's tree. It does what live XState actors would, in their order: a
// member takes one event at a time, sends only once its transition is over, and an idle receiver takes
// a message at once. But it changes no state that it was given, and what would leave is only listed.
import type {
  AnyActorRef,
  AnyActorScope,
  AnyEventObject,
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyTransitionDefinition,
} from "xstate";
import type { Instant } from "../../machines/contract/index.ts";
import { extended } from "../../machines/values/data.ts";
import {
  isRunning,
  membersOf,
  snapshotIn,
  snapshotOfTask,
  type ActorState,
} from "./actor-state.ts";
import { isTask, nameOfLogic } from "./logic.ts";
import { withMember, withoutMember, withoutOldChildren, withSnapshot } from "./member-table.ts";
import { Member, memberOf, type AnySnapshot, type Birth, type Nursery } from "./refs.ts";
import { without, withoutTimer, withTimer, type Delayed } from "./timer-table.ts";

const MAX_MEMBERS = 1024;
export const MAX_TRANSITIONS_PER_STEP = 10_000;
/** How many of the last transitions are looked at to name an endless cycle. */
const CYCLE_SAMPLE = 16;
const STOP = { type: "xstate.stop" };

/** An action that a transition has come to, as XState hands it to an actor. */
interface Action {
  readonly type: string;
  readonly params: unknown;
  readonly info: unknown;
  /** Missing for a name that the machine does not implement. */
  readonly exec?: ((info: never, params: never) => unknown) | undefined;
}

/** What a step has for the world, once it is published. */
export interface Output extends Omit<Action, "info"> {
  readonly info?: unknown;
  /** Whose action it is, or the task that it is for. */
  readonly member: Member;
}

/** A message inside the tree. */
export interface Message {
  readonly from: Member | undefined;
  readonly to: Member;
  readonly event: AnyEventObject;
}

/** A member that the step has touched. */
interface Cell {
  readonly member: Member;
  snapshot: AnySnapshot;
  phase: "new" | "running" | "ended";
  /** It is starting, or in the middle of an event, so that messages wait. */
  isOccupied: boolean;
  readonly mailbox: AnyEventObject[];
  /** What its transition has left for when that is over. */
  readonly deferred: (() => void)[];
}

export class Draft implements Nursery {
  readonly outputs: Output[] = [];
  readonly transitions: AnyTransitionDefinition[] = [];
  readonly takers: Member[] = [];
  readonly messages: Message[] = [];
  readonly #seq: number;
  readonly #now: Instant;
  readonly #cells = new Map<Member, Cell>();
  /** Members whose `systemId` has been given up, though they have yet to stop. */
  readonly #leaving: Member[] = [];
  #state: ActorState;
  #ids = 0;
  #events = 0;
  /** XState would take this for the error of one member, which its parent might ignore. */
  #excess: Error | undefined;

  constructor(state: ActorState, seq: number, now: Instant) {
    this.#state = state;
    this.#seq = seq;
    this.#now = now;
  }

  /** Gives the state that `work` leads to: the very one that it began with, if nothing changed. */
  run(work: () => void): ActorState {
    const { tree } = this.#state.root;
    tree.draft = this;
    try {
      work();
    } finally {
      tree.draft = undefined;
    }
    if (this.#excess) throw this.#excess;
    return this.#state;
  }

  /** Starts the root. The state that the draft was given has no other member. */
  begin(machine: AnyStateMachine, input: unknown): void {
    const cell = this.#newCell(this.#state.root);
    cell.snapshot = machine.getInitialSnapshot(this.#scopeOf(cell), input);
    this.#start(cell);
  }

  /** Removes the timer that has fired. */
  clearTimer(key: string): void {
    this.#setTimers(without(this.#state.timers, key));
  }

  /** Takes a task's result, error or latest value, in the event by which its parent would hear of it. */
  report(task: Member, event: AnyEventObject): void {
    const cell = this.#cellOf(task)!;
    if (event.type.startsWith("xstate.snapshot.")) {
      const { context } = event["snapshot"] as { context: unknown };
      this.#keep(cell, amended(cell.snapshot, { context }));
      return this.#share(cell);
    }
    const { output, error } = event;
    const status = event.type.startsWith("xstate.done.") ? "done" : "error";
    cell.snapshot = amended(cell.snapshot, { input: undefined, status, output, error });
    this.#end(cell);
    this.#tellParent(cell, event);
  }

  /** Delivers an event from outside, or from a timer. */
  deliver(to: Member, event: AnyEventObject): void {
    const cell = this.#cellOf(to);
    if (!cell || cell.phase === "ended") return;
    cell.mailbox.push(event);
    this.#drain(cell);
  }

  send(to: Member, event: AnyEventObject, from?: Member): void {
    this.messages.push({ from, to, event });
    this.deliver(to, event);
  }

  snapshotOf(member: Member): AnySnapshot | undefined {
    return this.#cells.get(member)?.snapshot ?? snapshotIn(this.#state, member);
  }

  registered(): Member[] {
    const unstarted = [...this.#cells.values()]
      .filter(({ phase, snapshot }) => phase === "new" && snapshot.status === "active")
      .map(({ member }) => member);
    return [...membersOf(this.#state), ...unstarted].filter(
      (member) => member.birth.systemId && !this.#leaving.some((gone) => isUnder(member, gone)),
    );
  }

  newId(): string {
    return `x:${this.#seq}.${this.#ids++}`;
  }

  conceive(birth: Omit<Birth, "name" | "origin">, src: unknown, ref?: AnyActorRef) {
    const { systemId, parent, logic } = birth;
    if (systemId && this.registered().some((each) => each.birth.systemId === systemId))
      throw new Error(`Actor with system ID '${systemId}' already exists.`);
    const name =
      typeof src === "string" ? src : nameOfLogic(parent!.birth.logic as AnyStateMachine, logic!);
    const cell = this.#newCell(new Member(this.#state.root.tree, ref));
    cell.member.bind(extended(birth, { name, origin: this.#seq }));
    return (input: unknown) => {
      try {
        cell.snapshot = isTask(logic)
          ? snapshotOfTask({ input })
          : logic!.getInitialSnapshot(this.#scopeOf(cell), input);
      } catch (error) {
        cell.snapshot = { status: "error", output: undefined, error };
      }
      return cell.snapshot;
    };
  }

  start(member: Member): void {
    const cell = this.#cells.get(member);
    if (cell) this.#start(cell);
  }

  onMicrostep(member: Member, transitions: readonly unknown[]): void {
    for (const transition of transitions) {
      this.transitions.push(transition as AnyTransitionDefinition);
      this.takers.push(member);
    }
    this.#limitWork();
  }

  #limitWork(): void {
    if (Math.max(this.transitions.length, this.#events) <= MAX_TRANSITIONS_PER_STEP) return;
    const latest = this.transitions.slice(-CYCLE_SAMPLE);
    const cycle = new Set(
      latest.map(({ source, eventType }) => `${source.id} on ${eventType || "always"}`),
    );
    const where = cycle.size > 0 ? `, going round ${[...cycle].sort().join(", ")}` : "";
    throw (this.#excess = new Error(
      `one event led to more than ${MAX_TRANSITIONS_PER_STEP} transitions${where}`,
    ));
  }

  #newCell(member: Member, snapshot = snapshotOfTask({}), phase: Cell["phase"] = "new"): Cell {
    const cell = {
      member,
      snapshot,
      phase,
      isOccupied: phase === "new",
      mailbox: [],
      deferred: [],
    };
    this.#cells.set(member, cell);
    return cell;
  }

  /** Nothing for a member that had ended before this step. */
  #cellOf(member: Member): Cell | undefined {
    const known = this.#cells.get(member);
    const snapshot = known ? undefined : snapshotIn(this.#state, member);
    return snapshot ? this.#newCell(member, snapshot, "running") : known;
  }

  #scopeOf(cell: Cell): AnyActorScope {
    const { member, deferred } = cell;
    const { ref: self } = member;
    const perform = (action: Action) => this.#perform(cell, action);
    return {
      self,
      id: self.id,
      sessionId: self.sessionId,
      system: member.tree.system,
      defer: (work: () => void) => deferred.push(work),
      emit: (event: AnyEventObject) =>
        this.outputs.push({ type: "xstate.emit", params: { event }, member }),
      actionExecutor: (action: Action) =>
        cell.phase === "new" ? deferred.push(() => perform(action)) : perform(action),
    } as unknown as AnyActorScope;
  }

  #perform(cell: Cell, action: Action): void {
    const { member, deferred } = cell;
    switch (action.type) {
      case "xstate.raise":
      case "xstate.sendTo":
        return void deferred.push(() => this.#dispatch(member, action));
      case "xstate.cancel": {
        const { sendId } = action.params as { sendId: string };
        const cancel = () => this.#setTimers(withoutTimer(this.#state.timers, member, sendId));
        return void deferred.push(cancel);
      }
      case "xstate.spawnChild": {
        const child = this.#spawned(member, action);
        return void deferred.push(() => this.#start(child));
      }
      case "xstate.stopChild":
        return this.#stopChild(cell, memberOf(action.params));
      case "xstate.emit":
        return void deferred.push(() => this.outputs.push(outputOf(member, action)));
      default:
        this.outputs.push(outputOf(member, action));
    }
  }

  #dispatch(from: Member, { type, params }: Action): void {
    const { to: ref = from.ref, ...sent } = params as Partial<Delayed> & { to?: AnyActorRef };
    const to = memberOf(ref);
    const event = sent.event!;
    if (to?.tree !== from.tree) {
      if (sent.delay !== undefined) throw new Error(`${event.type} is delayed for a foreign actor`);
      this.outputs.push({ type, params: event, member: from, exec: () => ref.send(event) });
    } else if (typeof sent.delay === "number") {
      const setting = { owner: from, to, now: this.#now, origin: this.#seq };
      this.#setTimers(withTimer(this.#state.timers, sent as Delayed, setting));
    } else if (type === "xstate.sendTo") {
      this.send(to, event.type === "xstate.error" ? errorOf(from, event["data"]) : event, from);
    }
  }

  /** XState makes no actor for a name that the machine lacks, which the service may yet implement. */
  #spawned(parent: Member, { params }: Action): Cell {
    const { actorRef, id, src, input } = params as Record<string, unknown>;
    const made = memberOf(actorRef);
    if (made) return this.#cells.get(made)!;
    this.conceive({ id: String(id), parent, logic: undefined }, src)(input);
    return [...this.#cells.values()].at(-1)!;
  }

  #stopChild(parent: Cell, member: Member | undefined): void {
    const child = member && this.#cellOf(member);
    if (!child || child.phase === "ended") return;
    if (member.birth.parent !== parent.member)
      throw new Error(`Cannot stop ${member.birth.id}, because it is not a child`);
    this.#leaving.push(member);
    if (child.phase === "running") return void parent.deferred.push(() => this.#stop(child));
    child.phase = "ended";
    child.snapshot = member.last = amended(child.snapshot, { status: "stopped" });
  }

  #start(cell: Cell): void {
    if (cell.phase !== "new") return;
    cell.phase = "running";
    const { member, snapshot } = cell;
    if (member !== this.#state.root) this.#enlist(cell);
    if (snapshot.status === "active") {
      for (const child of childrenOf(snapshot)) {
        const unstarted = this.#cells.get(child);
        if (unstarted?.snapshot.status === "active") this.#start(unstarted);
      }
    }
    this.#settle(cell, snapshot);
    cell.isOccupied = false;
    this.#drain(cell);
  }

  #enlist({ member, snapshot }: Cell): void {
    const { tasks, children } = this.#state;
    if (Object.keys(tasks).length + Object.keys(children).length >= MAX_MEMBERS)
      throw (this.#excess = new Error(`more than ${MAX_MEMBERS} children and tasks are running`));
    this.#state = withMember(this.#state, member, snapshot);
    const task = this.#state.tasks[member.key];
    if (task) this.outputs.push({ type: "xstate.spawnChild", params: task, member });
  }

  #stop(cell: Cell): void {
    cell.mailbox.length = 0;
    this.deliver(cell.member, STOP);
  }

  #drain(cell: Cell): void {
    if (cell.isOccupied) return;
    cell.isOccupied = true;
    for (let event; cell.phase === "running" && (event = cell.mailbox.shift());) {
      this.#events++;
      this.#limitWork();
      this.#take(cell, event);
    }
    cell.isOccupied = false;
  }

  #take(cell: Cell, event: AnyEventObject): void {
    const { member } = cell;
    const { logic } = member.birth;
    const isStop = event.type === STOP.type;
    if (isTask(logic)) {
      if (isStop) return this.#settle(cell, amended(cell.snapshot, { status: "stopped" }));
      this.outputs.push({ type: "xstate.sendTo", params: event, member });
      return this.#share(cell);
    }
    let next: AnySnapshot;
    try {
      next = logic!.transition(cell.snapshot, event, this.#scopeOf(cell)) as AnySnapshot;
    } catch (error) {
      if (member === this.#state.root || error === this.#excess) throw error;
      cell.deferred.length = 0;
      next = amended(cell.snapshot, { status: "error", error });
    }
    this.#settle(cell, next);
    if (isStop && cell.phase === "running")
      this.#settle(cell, amended(next, { status: "stopped" }));
  }

  /** What follows a transition: its messages and starts, and then the news for its parent. */
  #settle(cell: Cell, snapshot: AnySnapshot): void {
    this.#keep(cell, snapshot);
    for (let work; (work = cell.deferred.shift());) work();
    if (snapshot.status === "active") return this.#share(cell);
    this.#end(cell);
    const { member } = cell;
    if (snapshot.status === "done") this.#tellParent(cell, doneOf(member, snapshot.output));
    if (snapshot.status === "error") this.#tellParent(cell, errorOf(member, snapshot.error));
  }

  #keep(cell: Cell, snapshot: AnySnapshot): void {
    cell.snapshot = snapshot;
    this.#state = withSnapshot(this.#state, cell.member, snapshot);
  }

  #share(cell: Cell): void {
    const { id, syncSnapshot } = cell.member.birth;
    if (syncSnapshot)
      this.#tellParent(cell, { type: `xstate.snapshot.${id}`, snapshot: cell.snapshot });
  }

  #tellParent({ member }: Cell, event: AnyEventObject): void {
    const { parent } = member.birth;
    if (parent) this.send(parent, event, member);
  }

  /** Frees all that it had. Unlike XState, it also stops the children of one that has thrown. */
  #end(cell: Cell): void {
    const { member, snapshot } = cell;
    cell.phase = "ended";
    for (const child of isTask(member.birth.logic) ? [] : membersOf(this.#state))
      if (child.birth.parent === member && isRunning(this.#state, child))
        this.#stop(this.#cellOf(child)!);
    this.#state = withoutMember(this.#state, member);
    const { parent, logic } = member.birth;
    if (!parent) return;

    member.last = snapshot;
    if (isTask(logic)) this.outputs.push({ type: "xstate.stopChild", params: undefined, member });
    if (snapshot.status === "stopped") return;
    member.endedAt = this.#seq;
    const above = this.#cellOf(parent);
    if (above?.phase === "running")
      this.#keep(above, withoutOldChildren(above.snapshot as AnyMachineSnapshot, this.#state));
  }

  #setTimers(timers: ActorState["timers"]): void {
    if (timers !== this.#state.timers) this.#state = { ...this.#state, timers };
  }
}

const outputOf = (member: Member, { type, params, info, exec }: Action): Output => ({
  type,
  params,
  info,
  exec,
  member,
});

const amended = (snapshot: AnySnapshot, parts: object) =>
  ({ ...snapshot, ...parts }) as AnySnapshot;

const childrenOf = (snapshot: AnySnapshot) =>
  Object.values((snapshot as { children?: object }).children ?? {}).flatMap(
    (ref) => memberOf(ref) ?? [],
  );

const isUnder = (member: Member | undefined, ancestor: Member): boolean =>
  member !== undefined && (member === ancestor || isUnder(member.birth.parent, ancestor));

export const doneOf = ({ birth: { id } }: Member, output: unknown) => ({
  type: `xstate.done.actor.${id}`,
  output,
  actorId: id,
});

export const errorOf = ({ birth: { id } }: Member, error: unknown) => ({
  type: `xstate.error.actor.${id}`,
  error,
  actorId: id,
});
