// The DHCP client of one interface: RFC 2131 figure 5, with the address check of section 4.4.1.
import { not } from "xstate";
import { problemOf, stampOf } from "../contract/index.ts";
import type { InterfaceContext, Question } from "./types.ts";
import { chart, type Moment } from "./vocabulary.ts";

const report = <Cause>(cause: Cause) =>
  [{ type: "recordTrouble", params: cause }, "logTrouble"] as const;
const reportTaskError = report(({ event }: Moment) => problemOf(event).message);

type Subject = Pick<Question, "address" | "server"> | null;

/** A message that cannot be sent is as good as lost, so the state's timer deals with both. */
const asking = (from: Question["from"], subjectOf: (context: InterfaceContext) => Subject) =>
  ({
    id: "ask",
    src: "ask",
    input: ({ context, event }: Moment): Question => ({
      from,
      xid: context.xid,
      mac: context.link!.mac,
      elapsedMs: stampOf(event).now - context.beganAt,
      address: subjectOf(context)?.address,
      server: subjectOf(context)?.server,
    }),
    // An error that no transition takes would fail the service.
    onError: [{ guard: "isNewTrouble", actions: reportTaskError }, { actions: [] }],
  }) as const;

const lastAddressOf = ({ lastAddress }: InterfaceContext) => ({
  address: lastAddress ?? undefined,
});
const candidateOf = ({ context }: Moment) => ({
  address: context.candidate!.address,
  mac: context.link!.mac,
});

const DROP_LEASE = ["dropLease", "cancelExpiry", "announceLease"] as const;
const TAKE_LEASE = ["takeLease", "cancelExpiry", "scheduleExpiry", "announceLease"] as const;
const EXPIRE_LEASE = [...DROP_LEASE, ...report("the lease has expired")] as const;

const ON_ACK = [
  { guard: "isForOurAddress", target: "#bound", actions: TAKE_LEASE },
  { target: "#probing", actions: "takeCandidate" },
] as const;

const ON_NAK = {
  target: "#init",
  actions: [...DROP_LEASE, "forgetAddress", ...report("the server has withdrawn the lease")],
} as const;

export const dhcpClient = chart.createStateConfig({
  initial: "noCarrier",
  entry: ["cancelExpiry", "scheduleExpiry"],
  always: { guard: not("isDynamic"), target: "unmanaged", actions: DROP_LEASE },
  on: {
    "lease.expired": { actions: EXPIRE_LEASE },
    flush: { guard: "isAtRest", target: ".noCarrier", actions: [...DROP_LEASE, "forgetAddress"] },
  },
  states: {
    noCarrier: { always: { guard: "hasCarrier", target: "connected" } },

    connected: {
      initial: "choosing",
      always: { guard: not("hasCarrier"), target: "noCarrier" },
      states: {
        choosing: {
          id: "choosing",
          always: [
            { guard: "isLeaseConfirmed", target: "leased" },
            { guard: "remembersAddress", target: "initReboot", actions: "beginExchange" },
            { target: "init" },
          ],
        },
        init: { id: "init", always: { target: "selecting", actions: "beginExchange" } },

        selecting: {
          invoke: asking("selecting", lastAddressOf),
          on: { "dhcp.offer": { target: "requesting", actions: "takeOffer" } },
          after: {
            replyTimeout: [
              {
                guard: "hasJustRunOutOfRetries",
                target: "selecting",
                reenter: true,
                actions: ["countTry", ...report("no DHCP server has answered")],
              },
              { target: "selecting", reenter: true, actions: "countTry" },
            ],
          },
        },

        requesting: {
          invoke: asking("requesting", ({ offer }) => offer),
          on: {
            "dhcp.ack": ON_ACK,
            "dhcp.nak": { target: "pausing", actions: report("the server took back its offer") },
          },
          after: {
            replyTimeout: [
              { guard: "hasRetryLeft", target: "requesting", reenter: true, actions: "countTry" },
              { target: "pausing", actions: report("the server did not confirm its offer") },
            ],
          },
        },

        initReboot: {
          invoke: asking("initReboot", lastAddressOf),
          on: { "dhcp.ack": ON_ACK, "dhcp.nak": ON_NAK },
          after: {
            replyTimeout: [
              {
                guard: "hasInitRebootTryLeft",
                target: "initReboot",
                reenter: true,
                actions: "countTry",
              },
              { target: "init" },
            ],
          },
        },

        probing: {
          id: "probing",
          // The server has given us another address, so it may give the old one away.
          entry: DROP_LEASE,
          invoke: {
            id: "probe",
            src: "probe",
            input: candidateOf,
            onDone: {
              target: "leased",
              actions: [
                { type: "announceAddress", params: candidateOf },
                ...TAKE_LEASE,
                "logLease",
              ],
            },
            onError: { target: "pausing", actions: reportTaskError },
          },
          on: {
            "arp.conflict": {
              target: "declining",
              actions: [
                {
                  type: "recordTrouble",
                  params: ({ context, event }) =>
                    `declined ${context.candidate?.address}, which ${event.mac} is using`,
                },
                "logTrouble",
              ],
            },
          },
        },

        declining: {
          entry: ["countSetback", "forgetAddress"],
          invoke: {
            ...asking("declining", ({ candidate }) => candidate),
            // It is sent once, so its error cannot be a repeat.
            onError: { actions: reportTaskError },
          },
          after: { declinePause: "init" },
        },

        pausing: { entry: "countSetback", after: { setbackPause: "init" } },

        leased: {
          initial: "bound",
          always: { guard: "mustRecheckLease", target: "choosing" },
          on: {
            "dhcp.ack": ON_ACK,
            "dhcp.nak": ON_NAK,
            "lease.expired": { target: "init", actions: EXPIRE_LEASE },
          },
          states: {
            bound: {
              id: "bound",
              after: { t1: [{ guard: "isPastT2", target: "rebinding" }, { target: "renewing" }] },
            },
            // Each try is an exchange of its own, as the new lease counts from the one answered.
            renewing: {
              entry: "beginExchange",
              invoke: asking("renewing", ({ lease }) => lease),
              after: { renewRetry: { target: "renewing", reenter: true }, t2: "rebinding" },
            },
            rebinding: {
              entry: "beginExchange",
              invoke: asking("rebinding", ({ lease }) => ({ address: lease?.address })),
              after: { rebindRetry: { target: "rebinding", reenter: true } },
            },
          },
        },
      },
    },
  },
});
