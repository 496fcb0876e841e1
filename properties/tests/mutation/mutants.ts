export interface Mutant {
  readonly bug: string;
  readonly file: string;
  /** Every occurrence is replaced. */
  readonly from: string;
  readonly to: string;
  /** The simulation that is to catch it: the whole device's, unless a focused one is named. */
  readonly hunter?: string;
  readonly hours?: number;
}

export const MUTANTS: readonly Mutant[] = [
  {
    bug: "a DHCP ACK is sent before its commit",
    file: "actors/dhcp-server/effects.ts",
    from: "return channel.offer(isChurn ?",
    to: `reply?.({ ...event, type: "ack" }); return channel.offer(isChurn ?`,
  },
  {
    bug: "notifications leave before the commit",
    file: "runtime/kernel/actor.ts",
    from: "turn.deliveries.push(delivery);",
    to: `turn.deliveries.push(delivery);
      for (const each of delivery.step.outputs) if (each.type === "xstate.emit") release(each, this.#options, this.#tasks);`,
  },
  {
    bug: "a failed commit is published all the same",
    file: "runtime/kernel/kernel.ts",
    from: "if (fault) for (const turn of promises)",
    to: "if (false) for (const turn of promises)",
  },
  {
    bug: "a lease is upkeep",
    file: "actors/dhcp-server/actors.ts",
    from: `"deactivate", "request"]`,
    to: `"deactivate"]`,
  },
  {
    bug: "a lease that is granted without the disk has the whole term",
    file: "machines/dhcp-server/machine.ts",
    from: "? Infinity : LONGEST_UNSAVED_LEASE_MS",
    to: "? Infinity : Infinity",
  },
  {
    bug: "a promise leaves earlier upkeep behind",
    file: "runtime/journal/writer.ts",
    from: "for (const ledger of this.#behind) {",
    to: "for (const ledger of promised.length > 0 ? [] : this.#behind) {",
  },
  {
    bug: "a failed commit loses its upkeep",
    file: "runtime/journal/writer.ts",
    from: "plan.undo();",
    to: "",
  },
  {
    bug: "a failed commit is never tried again",
    file: "runtime/journal/writer.ts",
    from: "fault ? this.#retry.leftMs",
    to: "fault ? 1e12",
  },
  {
    bug: "a commit that was given up is not overruled",
    file: "runtime/journal/writer.ts",
    from: "if (cause instanceof Overdue)",
    to: "if (false)",
  },
  {
    bug: "upkeep is written whatever the budget",
    file: "runtime/journal/writer.ts",
    from: "if (wear > 0) this.#budget.spend(wear);",
    to: "",
    hunter: "storms",
  },
  {
    bug: "dropped history gets no snapshot",
    file: "runtime/journal/ledger.ts",
    from: "state: this.#state, place: dropped.last",
    to: "state: undefined, place: dropped.last",
    hunter: "storms",
  },
  {
    bug: "the DHCP client waits for the disk",
    file: "actors/network-control/actors.ts",
    from: `promises: ["configure",`,
    to: `promises: ["dhcp.*", "configure",`,
  },
  {
    bug: "a journal that turns up late is not taken up",
    file: "runtime/supervisor/supervisor.ts",
    from: "this.#startOver()",
    to: "{}",
    hunter: "networkTools",
  },
  {
    bug: "a commit is not synced",
    file: "transports/journal/log-file.ts",
    from: "refusal ?? (yield* failureOf(file.sync()))",
    to: "refusal",
    hunter: "journal",
  },
  {
    bug: "a compacted log is not synced",
    file: "transports/journal/log-file.ts",
    from: "bytes, 0);\n      yield* file.sync();",
    to: "bytes, 0);",
    hunter: "journal",
  },
  {
    bug: "the folder is not synced after a compaction",
    file: "transports/journal/log-pair.ts",
    from: "log.abandon(failure);\n    yield* this.#syncFolder();",
    to: "log.abandon(failure);",
    hunter: "journal",
  },
  {
    bug: "a commit is answered before it is synced",
    file: "transports/journal/log-file.ts",
    from: "const refusal = yield* failureOf(this.#write(file, commit, at));",
    to: `const refusal = (yield* failureOf(file.sync())) ?? (yield* failureOf(this.#write(file, commit, at)));
      if (!refusal) return this.#settle(), true;`,
    hunter: "journal",
  },
  {
    bug: "a commit is answered once one log has it",
    file: "transports/journal/log-file.ts",
    from: "refusal ?? (yield* failureOf(file.sync()))",
    to: `refusal ?? (this.name.endsWith("a") ? yield* failureOf(file.sync()) : undefined)`,
    hunter: "journal",
  },
  {
    bug: "a failed sync is tried again, and believed",
    file: "transports/journal/log-file.ts",
    from: "if (failure) yield* this.#fail(failure);",
    to: "if (refusal || (failure && (yield* failureOf(file.sync())))) yield* this.#fail(failure);",
    hunter: "journal",
  },
  {
    bug: "a refused commit is not taken back",
    file: "transports/journal/log-pair.ts",
    from: "yield* this.#resumeAll(tried);",
    to: "throw error;",
    hunter: "journal",
  },
  {
    bug: "a compaction drops a record",
    file: "transports/journal/housekeeper.ts",
    from: "{ ...this.#records.contents(), discards: [] }",
    to: "{ ...this.#records.contents(), entries: this.#records.contents().entries.slice(0, -1), discards: [] }",
    hunter: "journal",
  },
  {
    bug: "healing does not notice a missing entry",
    file: "runtime/journal/healing.ts",
    from: "isMissing(entry.actor, previous)",
    to: "false",
  },
  {
    bug: "a failed commit leaves its callers unanswered",
    file: "runtime/kernel/actor.ts",
    from: "else envelope.caller?.reject(fault);",
    to: "",
  },
  {
    bug: "timers are lost on restore",
    file: "runtime/journal/reviving.ts",
    from: "AnyMachineSnapshot, timers,",
    to: "AnyMachineSnapshot, timers: {},",
  },
  {
    bug: "restored timers get no alarm",
    file: "runtime/kernel/actor.ts",
    from: "this.#timers.follow(this.#state.timers, waitedMs);",
    to: `if (deliveries.some(({ before }) => before.timers !== this.#state.timers))
      this.#timers.follow(this.#state.timers, waitedMs);`,
  },
  {
    bug: "an entry does not record that a key is gone",
    file: "runtime/journal/changes/finding.ts",
    from: `changes[key] = ["gone"];`,
    to: "continue;",
  },
  {
    bug: "monotonic time starts again after a reboot",
    file: "runtime/journal/timeline.ts",
    from: "lastNow + 1",
    to: "0",
  },
  {
    bug: "the journal is never compacted",
    file: "runtime/journal/ledger.ts",
    from: "oldestToKeep(retention, marks)?.seq",
    to: "undefined",
    hours: 6,
  },
  {
    bug: "a task outlives its state",
    file: "runtime/kernel/tasks.ts",
    from: "running?.stop();",
    to: "if (member.key !== 'askServer') running?.stop();",
  },
  {
    bug: "the supervisor's restart limit is off by one",
    file: "runtime/supervisor/restart-policy.ts",
    from: "recent.length >= quick.limit",
    to: "recent.length > quick.limit",
    hunter: "lifecycle",
  },
  {
    bug: "Monitor's restart window is off by one",
    file: "machines/monitor/watch.ts",
    from: "windows[kind].length >= limits[kind].limit",
    to: "windows[kind].length > limits[kind].limit",
  },
  {
    bug: "Monitor takes an owed restart with it when it stops",
    file: "actors/monitor/effects.ts",
    from: "service.restart();",
    to: "{}",
    hunter: "monitoring",
  },
  {
    bug: "a restart forgets the limits set over the API",
    file: "machines/monitor/watch.ts",
    from: "isSame ? context.limits : settings.limits",
    to: "settings.limits",
  },
  {
    bug: "leases run on the wall clock",
    file: "machines/dhcp-server/machine.ts",
    from: "event).now",
    to: "event).wall",
  },
  {
    bug: "a snapshot drops the last lease",
    file: "machines/dhcp-server/address-book.ts",
    from: "at < stored.length;",
    to: "at < stored.length - 3;",
  },
  {
    bug: "the server gives out an address that is leased",
    file: "machines/dhcp-server/address-book.ts",
    from: "entry.until <= now",
    to: "entry.until >= now",
  },
  {
    bug: "the DHCP client stops asking once its retries are spent",
    file: "machines/network-control/dhcp-client/vocabulary.ts",
    from: "backoffMs(context.settings.responseMs,",
    to: "context.tries > context.settings.retries ? Infinity : backoffMs(context.settings.responseMs,",
  },
  {
    bug: "TimeSync only ever steps the clock forward",
    file: "actors/time-sync/effects.ts",
    from: "else clock.step(time);",
    to: "else if (offsetMs > 0) clock.step(time);",
  },
  {
    bug: "LocationSync gives up for good",
    file: "machines/location-sync/machine.ts",
    from: `after: { rest: "probing" },`,
    to: "",
  },
  {
    bug: "a program whose mark never reached the journal is not looked for",
    file: "actors/process/index.ts",
    from: "sweep: endStrays,",
    to: "",
  },
  {
    bug: "a connection's queued calls are never started",
    file: "transports/server/session.ts",
    from: "if (--this.#writes === 0) this.#options.writeWindow.leave();",
    to: "",
  },
  {
    bug: "a vanished client's subscriptions are kept",
    file: "transports/server/subscriptions.ts",
    from: "for (const { registration } of this.#of(recipient)) this.remove(recipient, registration);",
    to: "",
  },
];
