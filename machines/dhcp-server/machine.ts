import { assertEvent, assign, emit, enqueueActions, log, setup, stateIn } from "xstate";
import {
  answers,
  BUSY,
  effect,
  failWithTaskError,
  later,
  MINUTE_MS,
  problemOf,
  refuse,
  SECOND_MS,
  stampOf,
  task,
} from "../contract/index.ts";
import { latestSettings } from "../contract/settings.ts";
import { definedIn } from "../values/data.ts";
import { formatIpv4, type Ipv4 } from "../values/index.ts";
import {
  earliestIn,
  EMPTY_BOOK,
  entryAt,
  entryOf,
  identityOf,
  NOBODY,
  quarantine,
  withEntry,
  withoutEntry,
  type Entry,
} from "./address-book.ts";
import { judge } from "./pool.ts";
import {
  clientOf,
  type Claim,
  type LeaseChanged,
  type Query,
  type ServerContext,
  type ServerEvent,
} from "./types.ts";

/** A restart forgets a lease that is not on disk, so its holder must come back soon. */
const LONGEST_UNSAVED_LEASE_MS = 5 * MINUTE_MS;
/** So that a whole pool that expires together does not hold up the packets. */
const MAX_EXPIRIES_AT_ONCE = 256;

interface Moment {
  readonly context: ServerContext;
  readonly event: ServerEvent;
}

function verdictOn({ context, event }: Moment) {
  assertEvent(event, ["request", "request.unsaved"]);
  return judge(context.pool!, context.book, event, stampOf(event).now);
}

function claimIn({ event }: Moment): Claim {
  assertEvent(event, ["request", "request.unsaved", "release", "decline"]);
  return event;
}

const heldIn = (moment: Moment) => entryOf(moment.context.book, clientOf(claimIn(moment).query));
const isFromHolder = (moment: Moment) => heldIn(moment)?.address === claimIn(moment).address;

/** The entry that a client's claim leads to, if it lasts `durationMs`. */
function entryFor(moment: Moment, durationMs: number): Entry {
  const { query, address } = claimIn(moment);
  const client = clientOf(query);
  const entry = { address, client, until: later(stampOf(moment.event).now, durationMs) };
  const mac = identityOf(client) === query.mac ? undefined : query.mac;
  // Many clients name themselves only when they first ask.
  const hostname = query.hostname ?? heldIn(moment)?.hostname;
  return (mac ?? hostname) ? definedIn({ ...entry, mac, hostname }) : entry;
}

const termFor = ({ context: { settings }, event }: Moment) =>
  Math.min(settings.leaseMs, event.type === "request" ? Infinity : LONGEST_UNSAVED_LEASE_MS);

/** What is left of the lease that the client has. */
const leftFor = (moment: Moment) => heldIn(moment)!.until - stampOf(moment.event).now;

/** A lease that is longer than the term is cut down, but only once the disk can record that. */
function isLeaseFresh(moment: Moment): boolean {
  if (!isFromHolder(moment) || verdictOn(moment) !== "grant") return false;
  if (leaseFor(moment).hostname !== heldIn(moment)!.hostname) return false;
  const [leftMs, termMs] = [leftFor(moment), termFor(moment)];
  const leastMs = Math.max(termMs * (1 - moment.context.settings.freshShare), SECOND_MS);
  return leftMs > leastMs && (leftMs <= termMs || moment.event.type === "request.unsaved");
}

function ackFor(moment: Moment) {
  const { query, address } = claimIn(moment);
  return { query, address, leaseMs: Math.min(leftFor(moment), termFor(moment)) };
}

const leaseFor = (moment: Moment) => entryFor(moment, termFor(moment));
const quarantineFor = (moment: Moment) =>
  quarantine(claimIn(moment).address, stampOf(moment.event).now);

const ON_REQUEST = [
  { guard: "isLeaseFresh", actions: ["announceRenewal", { type: "sendAck", params: ackFor }] },
  {
    guard: "mayHaveAddress",
    actions: [
      "expireDue",
      "announceTakeover",
      "announceGrant",
      "grantLease",
      { type: "sendAck", params: ackFor },
      { type: "tellOffers", params: leaseFor },
    ],
  },
  {
    guard: "mustBeRefused",
    actions: {
      type: "sendNak",
      params: (moment: Moment) => ({ query: claimIn(moment).query, reason: verdictOn(moment) }),
    },
  },
] as const;

/** The server of one interface, and its leases. What it has only offered is in `dhcpOffers`. */
export const dhcpServerMachine = setup({
  types: {
    context: {} as ServerContext,
    events: {} as ServerEvent,
    emitted: {} as LeaseChanged,
    /** What another server has granted before it. */
    input: {} as { leases: readonly Entry[] } | undefined,
  },
  actors: {
    /** Holds the sockets and sends `listening`. It ends when the interface's addresses change. */
    listen: task(),
    /** Ends when `listen` is worth another try. */
    awaitInterface: task(),
    awaitSocketsClosed: task(),
  },
  delays: {
    // On a whole second, so that leases which end together share a commit.
    untilNextExpiry: ({ context, event }) =>
      Math.max(Math.ceil(context.nextExpiry! / SECOND_MS) * SECOND_MS - stampOf(event).now, 0),
  },
  guards: {
    startsAtBoot: ({ event }) => event.type === "service.start" && event.settings.startsAtBoot,
    isActivating: stateIn("#activating"),
    mayHaveAddress: (moment) => verdictOn(moment) === "grant",
    mustBeRefused: (moment) => verdictOn(moment) !== "ignore",
    isFromHolder,
    isLeaseFresh,
    hasEntries: ({ context }) => earliestIn(context.book) !== undefined,
    hasEarlierExpiry: ({ context }) =>
      (earliestIn(context.book)?.until ?? Infinity) < context.nextExpiry!,
  },
  actions: {
    ...answers,
    takeSettings: assign({ settings: latestSettings }),
    takePool: assign(({ event }) => {
      assertEvent(event, "listening");
      return { pool: event.pool, lastError: null };
    }),
    recordError: assign({ lastError: ({ event }) => problemOf(event).message }),
    noteNextExpiry: assign({ nextExpiry: ({ context }) => earliestIn(context.book)!.until }),

    grantLease: assign({ book: (moment) => withEntry(moment.context.book, leaseFor(moment)) }),
    endLease: assign({ book: (moment) => withoutEntry(moment.context.book, entryFor(moment, 0)) }),
    quarantine: assign({ book: (moment) => withEntry(moment.context.book, quarantineFor(moment)) }),
    expireDue: enqueueActions(({ context, event, enqueue }) => {
      let { book } = context;
      for (let count = 0; count < MAX_EXPIRIES_AT_ONCE; count++) {
        const lease = earliestIn(book);
        if (!lease || lease.until > stampOf(event).now) break;
        book = withoutEntry(book, lease);
        if (lease.client !== NOBODY)
          enqueue.emit({ type: "leaseChanged", change: "expired", lease });
      }
      if (book !== context.book) enqueue.assign({ book });
    }),

    announceTakeover: enqueueActions(({ context, event, enqueue }) => {
      const moment = { context, event };
      const [former, { now }] = [entryAt(context.book, claimIn(moment).address), stampOf(event)];
      if (former && former.until > now && !isFromHolder(moment))
        enqueue.emit({
          type: "leaseChanged",
          change: "released",
          lease: { ...former, until: now },
        });
    }),
    announceGrant: emit((moment) => ({
      type: "leaseChanged" as const,
      change: isFromHolder(moment) ? ("renewed" as const) : ("bound" as const),
      lease: leaseFor(moment),
    })),
    announceRenewal: emit((moment) => ({
      type: "leaseChanged" as const,
      change: "renewed" as const,
      lease: entryFor(moment, leftFor(moment)),
    })),
    announceEnd: emit((moment) => ({
      type: "leaseChanged" as const,
      change: moment.event.type === "release" ? ("released" as const) : ("declined" as const),
      lease: entryFor(moment, 0),
    })),
    sendAck: effect<{ query: Query; address?: Ipv4; leaseMs?: number }>(),
    sendNak: effect<{ query: Query; reason: string }>(),
    openOffers: effect(),
    closeOffers: effect(),
    tellOffers: effect<Entry>(),
    logSuspension: log(({ context }) => `not serving for now: ${context.lastError}`, "warn"),
    logConflict: log(
      (moment) => `a client found ${formatIpv4(claimIn(moment).address)} in use by another host`,
      "warn",
    ),
  },
}).createMachine({
  id: "dhcpServer",
  context: ({ input }) => ({
    settings: { startsAtBoot: false, leaseMs: 0, freshShare: 0 },
    pool: null,
    book: input?.leases.reduce(withEntry, EMPTY_BOOK) ?? EMPTY_BOOK,
    nextExpiry: null,
    lastError: null,
  }),
  initial: "inactive",
  on: {
    "service.start": [
      { guard: "startsAtBoot", target: ".active", actions: "takeSettings" },
      { target: ".inactive", actions: "takeSettings" },
    ],
  },
  states: {
    inactive: {
      id: "inactive",
      on: {
        activate: "#activating",
        deactivate: { actions: refuse("ERROR_ILLEGAL_STATE", "the server is not active") },
      },
    },

    active: {
      initial: "open",
      on: { "service.start": { target: ".open", actions: "takeSettings" } },
      states: {
        open: {
          initial: "resuming",
          invoke: {
            id: "listen",
            src: "listen",
            onDone: { target: "open", reenter: true },
            onError: [
              {
                guard: "isActivating",
                target: "#inactive",
                actions: ["recordError", failWithTaskError],
              },
              { target: "suspended", actions: ["recordError", "logSuspension"] },
            ],
          },
          on: { listening: { target: ".serving", actions: "takePool" } },
          states: {
            activating: { id: "activating", tags: BUSY },
            resuming: { tags: BUSY },
            serving: {
              entry: "openOffers",
              exit: "closeOffers",
              initial: "empty",
              on: {
                activate: { actions: refuse("ERROR_ILLEGAL_STATE", "the server is active") },
                deactivate: "#deactivating",
                request: ON_REQUEST,
                "request.unsaved": ON_REQUEST,
                release: {
                  guard: "isFromHolder",
                  actions: [
                    "endLease",
                    "announceEnd",
                    { type: "tellOffers", params: (moment) => entryFor(moment, 0) },
                  ],
                },
                decline: {
                  guard: "isFromHolder",
                  actions: [
                    "quarantine",
                    "announceEnd",
                    { type: "tellOffers", params: quarantineFor },
                    "logConflict",
                  ],
                },
                inform: { actions: { type: "sendAck", params: ({ event }) => event } },
              },
              states: {
                empty: { always: { guard: "hasEntries", target: "leasing" } },
                leasing: {
                  entry: "noteNextExpiry",
                  always: { guard: "hasEarlierExpiry", target: "leasing", reenter: true },
                  after: { untilNextExpiry: { target: "empty", actions: "expireDue" } },
                },
              },
            },
          },
        },

        suspended: {
          invoke: { id: "awaitInterface", src: "awaitInterface", onDone: "open" },
          on: {
            activate: { actions: refuse("ERROR_ILLEGAL_STATE", "the server is active") },
            deactivate: "#inactive",
          },
        },
      },
    },

    deactivating: {
      id: "deactivating",
      tags: BUSY,
      invoke: { id: "awaitSocketsClosed", src: "awaitSocketsClosed", onDone: "inactive" },
    },
  },
});
