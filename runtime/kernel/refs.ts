// An actor is a tree of XState actors, whose state is immutable data. A ref, which machines keep in
// their contexts, is therefore only an address in that tree.
//
// This is the one place that takes part in XState's own making of actors. `spawn` builds a live actor
// and hands it to the machine, so each is caught in its constructor and turned into a ref.
import { filter, map, Subject, takeWhile, type Observer } from "rxjs";
import type { AnyActorLogic, AnyActorRef, AnyEventObject, InspectionEvent, Snapshot } from "xstate";

export type AnySnapshot = Snapshot<unknown>;

/** What a child was made with. */
export interface Birth {
  readonly id: string;
  readonly parent: Member | undefined;
  readonly logic: AnyActorLogic | undefined;
  /** The name of its logic in its parent's machine. Without one, it cannot be stored. */
  readonly name: string | undefined;
  /** The entry that started it. */
  readonly origin: number;
  readonly systemId?: string | undefined;
  /** Its parent is told of each of its snapshots. */
  readonly syncSnapshot?: boolean | undefined;
}

/** The tree as a ref finds it: as drafted during a step, and otherwise as published. */
export interface TreeView {
  /** Nothing once the member has ended. */
  snapshotOf(member: Member): AnySnapshot | undefined;
  send(to: Member, event: AnyEventObject): void;
  /** The running members that have a `systemId`. */
  registered(): Member[];
}

/** What XState asks for while it runs a transition. */
export interface Nursery extends TreeView {
  newId(): string;
  /** Gives the first snapshot of a member that a transition has made. */
  conceive(
    birth: Omit<Birth, "name" | "origin">,
    src: unknown,
    ref: AnyActorRef,
  ): (input: unknown) => AnySnapshot;
  start(member: Member): void;
  onMicrostep(member: Member, transitions: readonly unknown[]): void;
}

const STOPPED: AnySnapshot = { status: "stopped", output: undefined, error: undefined };
const UNBORN: Birth = { id: "", parent: undefined, logic: undefined, name: undefined, origin: 0 };

/** One lineage of states: it lasts through an actor's activations. */
export class Tree {
  /** While a step runs. */
  draft: Nursery | undefined;
  /** While an actor runs. */
  published: TreeView | undefined;
  /** How many numbers the journal has given to its members that have ended. */
  serials = 0;
  /** Fires when a new state has been published. */
  readonly changes$ = new Subject<void>();
  readonly emits$ = new Subject<{ readonly from: Member; readonly event: AnyEventObject }>();

  /** XState's `system`, as far as machines and its own actions use it. */
  readonly system = {
    get: (systemId: string) => this.system.getAll()[systemId],
    getAll: (): Record<string, AnyActorRef | undefined> =>
      Object.fromEntries(
        this.view?.registered().map(({ birth, ref }) => [birth.systemId, ref]) ?? [],
      ),
    _bookId: () => this.draft?.newId(),
    _set() {},
    _unregister() {},
    _sendInspectionEvent: (inspected: InspectionEvent) => {
      if (inspected.type === "@xstate.microstep")
        this.draft?.onMicrostep(memberOf(inspected.actorRef)!, inspected._transitions);
      if (inspected.type === "@xstate.actor") this.#intercept(inspected.actorRef as Newborn);
    },
  };

  get view(): TreeView | undefined {
    return this.draft ?? this.published;
  }

  /** The constructor has yet to ask the logic for its first snapshot, so the draft can answer. */
  #intercept(actor: Newborn): void {
    const { id, logic, src, _parent, options } = actor;
    const { systemId, syncSnapshot } = options;
    const birth = { id, logic, systemId, syncSnapshot, parent: memberOf(_parent) };
    const initialise = this.draft!.conceive(birth, src, actor);
    actor.logic = {
      ...logic,
      getInitialSnapshot(_, input) {
        actor.logic = logic;
        return initialise(input);
      },
    };
  }
}

interface Newborn extends AnyActorRef {
  logic: AnyActorLogic;
  readonly options: Pick<Birth, "systemId" | "syncSnapshot">;
}

/** Not a `WeakMap`, whose values V8 keeps until its next full collection. Most tasks last an instant. */
const MEMBER = Symbol("member");

export function memberOf(value: unknown): Member | undefined {
  const member = (value as { [MEMBER]?: Member } | null | undefined)?.[MEMBER];
  return member?.ref === value ? member : undefined;
}

/** One actor of a tree: the root, a child, or a task. */
export class Member {
  readonly tree: Tree;
  readonly ref: AnyActorRef;
  birth = UNBORN;
  /** Its path from the root, such as `dhcp/ask`, once it has started. That of the root is empty. */
  key = "";
  /** What its ref shows in a state that does not have it. A ref that is dropped takes that along. */
  last = STOPPED;
  /** The entry at which it ended, if it did so by itself. */
  endedAt = 0;
  /** Its number in the journal, once a ref to it has been stored after its end. */
  serial: number | undefined;

  constructor(tree: Tree, ref: object = {}) {
    this.tree = tree;
    this.ref = Object.assign(ref, this.#methods(), { system: tree.system, ref }) as never;
    Object.defineProperty(ref, MEMBER, { value: this });
  }

  bind(birth: Birth): this {
    const { id, parent, name: src, systemId, origin } = birth;
    this.birth = birth;
    const sessionId = `${id}:${origin}`;
    Object.assign(this.ref, { id, sessionId, src, systemId, _parent: parent?.ref });
    return this;
  }

  get snapshot(): AnySnapshot {
    return this.tree.view?.snapshotOf(this) ?? this.last;
  }

  #methods() {
    const send = (event: AnyEventObject) => this.tree.view?.send(this, event);
    return {
      send,
      _send: send,
      // A ref must not hold the draft that has made it: that holds the members before it, and so on.
      start: () => this.tree.draft?.start(this),
      getSnapshot: () => this.snapshot,
      toJSON: () => ({ xstate$$type: 1, id: this.birth.id }),
      subscribe: (next: unknown, error?: unknown, complete?: unknown) =>
        this.#subscribe((typeof next === "object" ? next : { next, error, complete }) as never),
      on: (type: string, handler: (event: AnyEventObject) => void) =>
        this.tree.emits$
          .pipe(filter(({ from, event }) => from === this && ["*", event.type].includes(type)))
          .subscribe(({ event }) => handler(event)),
    };
  }

  #subscribe(observer: Partial<Observer<AnySnapshot>>) {
    let known = this.snapshot;
    const snapshots$ = this.tree.changes$.pipe(
      map(() => this.snapshot),
      filter((snapshot) => snapshot !== known && Boolean((known = snapshot))),
      takeWhile(({ status }) => status === "active", true),
    );
    return snapshots$.subscribe((snapshot) => {
      if (snapshot.status === "error") return observer.error?.(snapshot.error);
      if (snapshot.status !== "stopped") observer.next?.(snapshot);
      if (snapshot.status !== "active") observer.complete?.();
    });
  }
}
