import { inspect, isDeepStrictEqual } from "node:util";
import { MINUTE_MS } from "../../machines/contract/index.ts";
import { messageOf } from "../../runtime/fault.ts";
import { isGap } from "../../runtime/journal/entries.ts";
import type { Ledger } from "../../runtime/journal/ledger.ts";
import { Upgrade } from "../../runtime/journal/migrations.ts";
import type { Past } from "../../runtime/journal/past.ts";
import { readHistory, recover } from "../../runtime/journal/replay.ts";
import { showRefs } from "../../runtime/journal/stored-refs.ts";
import { decodeState, type StoredForm } from "../../runtime/journal/stored-state.ts";
import { serialiseState } from "../../runtime/journal/storing.ts";
import type { ActorState } from "../../runtime/kernel/actor-state.ts";
import type { Turn } from "../../runtime/kernel/actor.ts";
import type { JournalReader } from "../../runtime/ports/index.ts";
import type { Audit } from "./audit.ts";
import { hindrance } from "./hindrance.ts";
import { Trails, type Trail } from "./trails.ts";

const NO_PROMISE_LOST = "no promise is lost";
const A_TRUE_STATE = "the journal is a state that the device was in";
const CATCHES_UP = "the journal catches up";
const COMMIT_FIRST = "no notification without its published transition";

/** The wear budget allows a commit every few minutes, whatever has gone before. */
const LONGEST_LAG_MS = 20 * MINUTE_MS;

/** Says in which part two states differ, if they do. */
function difference(form: StoredForm, expected: ActorState, found: ActorState): string | undefined {
  const [expectedText, foundText] = [serialiseState(form, expected), serialiseState(form, found)];
  if (expectedText === foundText) return undefined;
  // The texts may differ in the order of their keys, and in which equal objects are one.
  const [wanted, got] = [expectedText, foundText].map(
    (text) => new Map(Object.entries(decodeState(text, showRefs))),
  );
  const parts = [...wanted!.keys(), ...got!.keys()];
  const part = parts.find((key) => !isDeepStrictEqual(wanted!.get(key), got!.get(key)));
  const show = (value: unknown) => inspect(value, { depth: 8, breakLength: Infinity });
  return part && `${part} ${show(got!.get(part))} instead of ${show(wanted!.get(part))}`;
}

/** The disk has every promise, and in the end all upkeep. The next run carries on from there. */
export const theJournalIsTrue: Audit = (subject) => {
  const { world, device, report } = subject;
  const { disk } = device.computer;
  const unhindered = hindrance(subject);
  const trails = new Trails();
  const replayer = new Replayer(disk.reader);
  const unreplayed = new Set<Trail>();
  let failedAtMs: number | undefined;
  let excused: readonly string[] = [];
  disk.healed$.subscribe((lost) => {
    excused = lost;
    trails.excuse(lost, disk.reader);
    replayer.forget();
  });

  function checkCut(address: string, { unstored }: Trail): void {
    if (unstored && unstored.seq <= trails.highestSeq)
      report(
        A_TRUE_STATE,
        `it has entry ${trails.highestSeq}, but not ${unstored.seq} of ${address}`,
      );
  }

  function check(turn: Turn, ledger: Ledger): void {
    const { address, form } = ledger;
    if (ledger.isErased) return;
    if (trails.of(address).ledger?.isErased) trails.forgetErased();
    const trail = trails.of(address);
    const { stored } = trail;
    const loss =
      trail.ledger !== ledger && stored && difference(form, stored, turn.deliveries[0]!.before);
    if (loss) report(NO_PROMISE_LOST, `${address} came back with ${loss}`);
    trails.publish(turn, world.time.nowMs);
    const promise = turn.deliveries.findLast(
      ({ isPromise, before, step }) => isPromise && step.state !== before,
    );
    if (promise && promise.input.seq > trail.storedSeq)
      report(
        NO_PROMISE_LOST,
        `${address} acted on ${promise.input.event.type}, which is not on disk`,
      );
    checkCut(address, trail);
    unreplayed.add(trail);
  }

  return {
    onRun({ journal }) {
      const named = journal.damage?.lost?.find((address) => !excused.includes(address));
      if (named) report(NO_PROMISE_LOST, `${named} has lost state, though one log was sound`);
      excused = [];
      journal.fault$.subscribe((fault) => (failedAtMs = fault && world.time.nowMs));
      trails.forgetErased();
      for (const trail of trails.all.values()) trail.cutBack();
      unreplayed.clear();
    },
    onStored(batch) {
      const [first] = batch.entries;
      // Restoring goes by this order.
      if (first && first.seq <= trails.highestSeq)
        report(A_TRUE_STATE, `${first.actor} wrote entry ${first.seq} after ${trails.highestSeq}`);
      trails.forgetErased();
      trails.store(batch);
      for (const [address, trail] of trails.all) checkCut(address, trail);
      for (const { actor } of batch.entries) unreplayed.add(trails.of(actor));
    },
    onTick(turns) {
      for (const turn of device.isBlind ? [] : turns)
        if (turn.actor.ledger && turn.entries.length > 0) check(turn, turn.actor.ledger);
    },
    onStep() {
      trails.forgetErased();
      for (const { ledger, stored } of unreplayed) {
        if (!ledger || ledger.isErased || !stored) continue;
        try {
          const found = difference(ledger.form, stored, replayer.stateOf(ledger));
          if (found) report(A_TRUE_STATE, `${ledger.address} replays to ${found}`);
        } catch (error) {
          report(A_TRUE_STATE, `${ledger.address} does not replay: ${messageOf(error)}`);
        }
      }
      unreplayed.clear();
      if (failedAtMs !== undefined && unhindered.promiseMs(failedAtMs) > LONGEST_LAG_MS)
        report(CATCHES_UP, "it takes no writes, though the disk has long stopped refusing them");
      for (const [address, { unstored }] of trails.all) {
        if (unstored && unhindered.promiseMs(unstored.atMs) > LONGEST_LAG_MS)
          report(CATCHES_UP, `entry ${unstored.seq} of ${address} is still not on disk`);
      }
    },
  };
};

/** Rebuilds actors from the journal's bytes. */
class Replayer {
  readonly #reader: JournalReader;
  readonly #known = new Map<string, { ledger: Ledger; seq: number; past: Past }>();

  constructor(reader: JournalReader) {
    this.#reader = reader;
  }

  /** Goes on from the last replay, unless there is a newer snapshot to be tried. */
  stateOf(ledger: Ledger): ActorState {
    const { address, form } = ledger;
    const history = readHistory(this.#reader, address);
    const baseSeq = history.snapshot?.seq ?? 0;
    const known = this.#known.get(address);
    const goesOn =
      known && known.seq > baseSeq && known.ledger === ledger && !history.tail.some(isGap);
    const past = goesOn
      ? history.tail
          .filter(({ seq }) => seq > known.seq)
          .reduce((at, entry) => at.after(entry).past, known.past)
      : recover(address, form, history)!.past;
    this.#known.set(address, { ledger, seq: history.tail.at(-1)?.seq ?? baseSeq, past });
    return Upgrade.toCurrent(form, past.state);
  }

  forget(): void {
    this.#known.clear();
  }
}

/** A notification leaves while a transition is being published, and at no other time. */
export const notificationsFollowCommits: Audit = ({ report }) => {
  let unexplained: string | undefined;
  const complain = () => unexplained && report(COMMIT_FIRST, `${unexplained} came first`);
  const tookTransition = ({ deliveries }: Turn) =>
    deliveries.some(({ step }) => step.transitions.length > 0);
  return {
    onRun({ supervisor }) {
      unexplained = undefined;
      supervisor.notices$.subscribe(({ callsign, event }) => {
        // A subsystem can also be declared by the embedding program, and that is no transition.
        if (event !== "subsystemchange") unexplained = `${callsign}.${event}`;
      });
    },
    onStored: complain,
    onTick(turns) {
      if (turns.some(tookTransition)) unexplained = undefined;
      complain();
    },
    onStep: complain,
  };
};
