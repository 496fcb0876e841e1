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
    from: "return channel.offer(event);",
    to: `if (event.type === "request") reply?.({ ...event, type: "ack" }); return channel.offer(event);`,
  },
  {
    bug: "notifications leave before the commit",
    file: "runtime/kernel/actor.ts",
    from: "deliveries.push({ letter, input, before, step: taken });",
    to: `deliveries.push({ letter, input, before, step: taken });
      for (const each of taken.outputs) if (each.type === "xstate.emit") release(each, this.#options);`,
  },
  {
    bug: "a failed commit is published all the same",
    file: "runtime/kernel/kernel.ts",
    from: "fault ? turns.filter((turn) => turn.entries.length === 0) : turns",
    to: "turns",
  },
  {
    bug: "a failed commit is never tried again",
    file: "runtime/kernel/kernel.ts",
    from: "this.#retryLater(turn.actor)",
    to: "continue",
  },
  {
    bug: "a failed commit leaves its callers unanswered",
    file: "runtime/kernel/actor.ts",
    from: "else letter.caller?.reject(fault);",
    to: "",
  },
  {
    bug: "timers are lost on restore",
    file: "runtime/journal/stored-state.ts",
    from: "timers: stored.timers",
    to: "timers: {}",
  },
  {
    bug: "restored timers get no alarm",
    file: "runtime/kernel/actor.ts",
    from: "this.#timers.follow(this.#state.timers);",
    to: `if (deliveries.some(({ before }) => before.timers !== this.#state.timers))
      this.#timers.follow(this.#state.timers);`,
  },
  {
    bug: "an event's random number is not journalled",
    file: "runtime/journal/entries.ts",
    from: "random: stamp.random",
    to: "random: 0",
  },
  {
    bug: "monotonic time starts again after a reboot",
    file: "runtime/journal/timeline.ts",
    from: "latest ? latest.now + 1 : 0",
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
    from: "if (tasks[id] !== task) this.#fibers",
    to: "if (tasks[id] !== task && id !== 'askServer') this.#fibers",
  },
  {
    bug: "the supervisor's restart limit is off by one",
    file: "runtime/supervisor/restart-policy.ts",
    from: "recent.length >= limit",
    to: "recent.length > limit",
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
    file: "machines/network-control/vocabulary.ts",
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
    bug: "a killed runtime's program is not looked for at the next start",
    file: "machines/process/machine.ts",
    from: "tags: OUTLIVES_RUNTIME,",
    to: "",
  },
  {
    bug: "a stop on a full disk orphans a program",
    file: "actors/process/index.ts",
    from: "cleanUp: killSurvivors,",
    to: "",
    hunter: "leftovers",
  },
  {
    bug: "a connection's queued calls are never started",
    file: "transports/server/session.ts",
    from: "this.#writes--;",
    to: "",
  },
  {
    bug: "a vanished client's subscriptions are kept",
    file: "transports/server/subscriptions.ts",
    from: "for (const { registration } of this.#of(recipient)) this.remove(recipient, registration);",
    to: "",
  },
];
