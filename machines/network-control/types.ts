import type {
  DefaultRoute,
  Instant,
  LinkAddress,
  NetworkLink,
  ServiceEvent,
} from "../contract/index.ts";

export interface Address extends LinkAddress {
  /** The end of its lease. */
  readonly until?: Instant | undefined;
}

/** The addresses and default routes of an interface, or our share of them. */
export interface Setup {
  readonly addresses: readonly Address[];
  readonly routes: readonly DefaultRoute[];
}

export interface Assignment extends Address {
  readonly gateway?: string | undefined;
}

/** How an interface is to get its addresses. With neither way, it is left alone. */
export interface Addressing {
  readonly isDynamic: boolean;
  readonly statics: readonly Assignment[];
}

export interface InterfaceSettings {
  readonly name: string;
  readonly isObserved: boolean;
  /** What the configuration asks for. */
  readonly addressing: Addressing;
  /** Its place in the configuration. Earlier interfaces get better routes. */
  readonly rank: number | null;
  readonly responseMs: number;
  readonly retries: number;
}

export interface Offer {
  readonly address: string;
  readonly server: string;
}

/** What an ACK grants. The durations count from our REQUEST. */
export interface Terms extends Offer, Assignment {
  readonly dns: readonly string[];
  readonly domain?: string | undefined;
  readonly renewMs: number;
  readonly rebindMs: number;
  readonly leaseMs: number;
}

export interface Lease extends Terms {
  readonly since: Instant;
}

/** One message of the DHCP client, named for the state that sends it (RFC 2131 table 4). */
export interface Question {
  readonly from: "selecting" | "requesting" | "initReboot" | "renewing" | "rebinding" | "declining";
  readonly xid: number;
  readonly mac: string;
  readonly elapsedMs: number;
  readonly address?: string | undefined;
  readonly server?: string | undefined;
}

/** An ARP probe or announcement. */
export interface AddressClaim {
  readonly address: string;
  readonly mac: string;
}

/** What the API has chosen for an interface, or else the configuration. */
export interface Choice {
  readonly addressing: Addressing;
  /** Null while nobody has said. */
  readonly isUp: boolean | null;
}

/** One transaction with the kernel. */
export interface Change {
  readonly from: Setup;
  readonly to: Setup;
  /** Null leaves the link as it is. */
  readonly isUp: boolean | null;
}

export interface InterfaceContext {
  readonly settings: InterfaceSettings;
  readonly choice: Choice;
  /** What a call asks for. It becomes the choice once the kernel has accepted it. */
  readonly proposal: Choice | null;
  readonly link: NetworkLink | null;
  /** What we have put on the link. Nothing else is ever removed. */
  readonly owned: Setup;
  /** The last change that was begun and has not succeeded. */
  readonly change: Change | null;
  /** The link may lack something of ours: it is `new` to us, or someone has `altered` it. */
  readonly doubt: "new" | "altered" | null;
  readonly kernelError: string | null;

  /** The lease in use. */
  readonly lease: Lease | null;
  /** The link has stayed on the same network since the lease's last ACK. */
  readonly isConfirmed: boolean;
  /** The address to ask for again. */
  readonly lastAddress: string | null;
  readonly offer: Offer | null;
  /** A lease whose address is being checked. */
  readonly candidate: Lease | null;
  readonly xid: number;
  readonly beganAt: Instant;
  readonly askedAt: Instant;
  /** Messages that went unanswered in this state. */
  readonly tries: number;
  /** Offers that came to nothing since the last lease. */
  readonly setbacks: number;
  readonly dhcpError: string | null;
}

export type InterfaceEvent =
  | ServiceEvent<InterfaceSettings>
  | { type: "configure"; addressing: Addressing }
  | { type: "setUp"; isUp: boolean }
  | { type: "flush" }
  | { type: "link.changed"; link: NetworkLink | null }
  | { type: "dhcp.offer"; offer: Offer }
  | { type: "dhcp.ack"; terms: Terms }
  | { type: "dhcp.nak" }
  | { type: "arp.conflict"; mac: string }
  | { type: "lease.expired" };
