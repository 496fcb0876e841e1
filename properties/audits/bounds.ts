import { HOUR_MS } from "../../machines/contract/index.ts";
import { KIB } from "../../machines/values/index.ts";
import { isInit } from "../../runtime/journal/entries.ts";
import { DEFAULT_RETENTION } from "../../runtime/journal/retention.ts";
import type { Audit } from "./audit.ts";

export const STAYS_BOUNDED = "timers, sockets and journal stay bounded";
const TIMERS = { perActor: 2, spare: 64 };
const SOCKETS_PER_ACTOR = 4;
/** For the entries of the commit that crosses a threshold. */
const SPARE_BYTES = 8 * KIB;
/** Upkeep that has waited for the disk arrives in one commit. */
const BACKLOG_BYTES = 64 * KIB;
/** As documented. It is not imported, so that a change to the budget is noticed. */
const WEAR = { burstBytes: 1e6, bytesPerMs: 9e6 / (24 * HOUR_MS), pagesBytes: 8 * KIB };

export const resourcesStayBounded: Audit = ({ device, report }) => ({
  onStep({ kernel }) {
    const { timers, resources } = device.held;
    const actors = kernel.actors.size;
    if (timers > TIMERS.perActor * actors + TIMERS.spare)
      report(STAYS_BOUNDED, `${actors} actors hold ${timers} timers`);
    if (resources > SOCKETS_PER_ACTOR * actors)
      report(STAYS_BOUNDED, `${actors} actors hold ${resources} sockets`);

    const { clients, subscriptions } = device.rpc;
    const granted = [...clients].reduce((sum, client) => sum + client.subscriptions, 0);
    if (subscriptions.size !== granted)
      report(
        STAYS_BOUNDED,
        `${subscriptions.size} subscriptions are kept, and clients have ${granted}`,
      );
  },
});

/** An actor keeps its history, and up to one more stretch between snapshots. */
export const journalStaysBounded: Audit = ({ device, report }) => {
  const { reader } = device.computer.disk;
  const tailBytes = new Map<string, number>();
  const largestSnapshotBytes = new Map<string, number>();
  return {
    onStored({ entries, snapshots }) {
      const { historyBytes, snapshotAfterBytes } = device.options.retention ?? DEFAULT_RETENTION;
      const stretchBytes = (actor: string) =>
        snapshotAfterBytes + 2 * (largestSnapshotBytes.get(actor) ?? 0) + SPARE_BYTES;
      for (const entry of entries) {
        const before = isInit(entry) ? 0 : (tailBytes.get(entry.actor) ?? 0);
        tailBytes.set(entry.actor, before + entry.body.length);
      }
      for (const { actor, body } of snapshots) {
        tailBytes.delete(actor);
        largestSnapshotBytes.set(
          actor,
          Math.max(body.length, largestSnapshotBytes.get(actor) ?? 0),
        );
        // The oldest snapshot's weight is that of entries which have gone.
        const keptBytes = reader
          .marks(actor)
          .slice(1)
          .reduce((sum, { weightBytes }) => sum + weightBytes, 0);
        if (keptBytes > historyBytes + stretchBytes(actor) + BACKLOG_BYTES)
          report(STAYS_BOUNDED, `${actor} keeps ${keptBytes} bytes of history`);
      }
      for (const { actor } of entries) {
        const bytes = tailBytes.get(actor) ?? 0;
        if (bytes > stretchBytes(actor))
          report(STAYS_BOUNDED, `${actor} has ${bytes} bytes to replay`);
      }
    },
  };
};

/** Counts the commits that no promise asked for, each at the least that a real one would cost. */
export const upkeepKeepsItsBudget: Audit = ({ world, report }) => {
  let [leftBytes, countedAtMs] = [0, 0];
  let latest = { firstSeq: 0, bytes: 0 };
  return {
    onRun() {
      [leftBytes, countedAtMs] = [WEAR.burstBytes, world.time.nowMs];
    },
    onStored({ entries, snapshots }) {
      if (leftBytes < 0) report("upkeep keeps its wear budget", `it is ${-leftBytes} bytes over`);
      const bytes = [...entries, ...snapshots].reduce(
        (sum, { body }) => sum + 2 * Buffer.byteLength(body),
        WEAR.pagesBytes,
      );
      const earned = Math.floor((world.time.nowMs - countedAtMs) * WEAR.bytesPerMs);
      leftBytes = Math.min(leftBytes + earned, WEAR.burstBytes) - bytes;
      countedAtMs = world.time.nowMs;
      latest = { firstSeq: entries[0]?.seq ?? Infinity, bytes };
    },
    onTick(turns) {
      if (!turns.some(({ isPromise, entries }) => isPromise && entries[0]!.seq >= latest.firstSeq))
        return;
      leftBytes += latest.bytes;
      latest.bytes = 0;
    },
  };
};
