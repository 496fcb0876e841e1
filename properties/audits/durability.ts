import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../../runtime/fault.ts";
import type { Ledger } from "../../runtime/journal/ledger.ts";
import { readHistory, replay, replayEntry } from "../../runtime/journal/replay.ts";
import { storeState, type StoredForm } from "../../runtime/journal/stored-state.ts";
import type { ActorState } from "../../runtime/kernel/actor-state.ts";
import type { Turn } from "../../runtime/kernel/actor.ts";
import type { Audit } from "./audit.ts";

const NOTHING_LOST = "nothing acknowledged is lost";
const REPLAY_EQUALS_LIVE = "replay equals live state";
const COMMIT_FIRST = "no notification without its committed transition";

interface Checkpoint {
  readonly seq: number;
  readonly state: ActorState;
}

/** Says in which part two states differ, if they do. */
function difference(form: StoredForm, expected: ActorState, found: ActorState): string | undefined {
  const textOf = (state: ActorState) => JSON.stringify(storeState(form, state));
  const [expectedText, foundText] = [textOf(expected), textOf(found)];
  if (expectedText === foundText) return undefined;
  // The texts may differ in the order of their keys alone.
  const [wanted, got] = [JSON.parse(expectedText), JSON.parse(foundText)];
  const part = Object.keys(wanted).find((key) => !isDeepStrictEqual(wanted[key], got[key]));
  return part && `${part} ${JSON.stringify(got[part])} instead of ${JSON.stringify(wanted[part])}`;
}

/** What an actor has published is on disk, and the next run carries on from there. */
export const nothingIsLost: Audit = ({ report }) => {
  const storedSeqs = new Map<string, number>();
  const published = new Map<string, Checkpoint>();
  let highestSeq = 0;
  return {
    onStored({ entries }) {
      for (const { actor, seq } of entries) {
        // SQLite would refuse a repeat, and replay goes by this order.
        if (seq <= highestSeq)
          report(NOTHING_LOST, `${actor} wrote entry ${seq} after entry ${highestSeq}`);
        highestSeq = seq;
        storedSeqs.set(actor, seq);
      }
    },
    onTick(turns) {
      for (const { actor, deliveries, state } of turns) {
        const { address, ledger } = actor;
        const changes = deliveries.filter(({ before, step }) => step.state !== before);
        const [first, last] = [changes[0], changes.at(-1)];
        if (!ledger || !first || !last) continue;
        if (storedSeqs.get(address) !== last.input.seq) {
          report(
            NOTHING_LOST,
            `${address} acted on ${last.input.event.type}, which is not on disk`,
          );
        }
        const known = published.get(address);
        const loss =
          known &&
          known.state !== first.before &&
          difference(ledger.form, known.state, first.before);
        if (loss) report(NOTHING_LOST, `${address} came back with ${loss}`);
        published.set(address, { seq: last.input.seq, state });
      }
    },
    onRun() {
      // A run that died within a commit has stored more than it published.
      for (const [address, { seq }] of published)
        if (storedSeqs.get(address) !== seq) published.delete(address);
    },
  };
};

export const replayEqualsLive: Audit = ({ device, report }) => {
  const { reader } = device.computer.disk;
  const changed = new Set<Ledger>();
  const live = new Map<string, ActorState>();
  const replayed = new Map<string, Checkpoint>();

  /** Goes on from the last replay, unless there is a newer snapshot to be tried. */
  function catchUp({ address, form }: Ledger): ActorState {
    const history = readHistory(reader, address);
    const baseSeq = history.snapshot?.seq ?? 0;
    const known = replayed.get(address);
    const state =
      known && known.seq > baseSeq
        ? history.tail
            .filter(({ seq }) => seq > known.seq)
            .reduce((at, entry) => replayEntry(form, at, entry).state, known.state)
        : replay(form, history);
    replayed.set(address, { seq: history.tail.at(-1)?.seq ?? baseSeq, state });
    return state;
  }

  return {
    onRun: () => changed.clear(),
    onTick(turns) {
      for (const { actor, entries, state } of turns) {
        if (!actor.ledger || entries.length === 0) continue;
        changed.add(actor.ledger);
        live.set(actor.address, state);
      }
    },
    onStep() {
      for (const ledger of changed) {
        try {
          const found = difference(ledger.form, live.get(ledger.address)!, catchUp(ledger));
          if (found) report(REPLAY_EQUALS_LIVE, `${ledger.address} replays to ${found}`);
        } catch (error) {
          report(REPLAY_EQUALS_LIVE, `${ledger.address} does not replay: ${messageOf(error)}`);
        }
      }
      changed.clear();
    },
  };
};

/** A notification leaves between a commit and the end of that tick, and at no other time. */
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
