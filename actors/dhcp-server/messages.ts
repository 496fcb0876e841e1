// Between the messages on the wire and the events and effects of the machines.
import { SECOND_MS } from "../../machines/contract/index.ts";
import type { Pool, Query, ServerEvent } from "../../machines/dhcp-server/types.ts";
import {
  formatIpv4,
  ipv4Mask,
  isInSubnet,
  parseIpv4,
  type Ipv4,
} from "../../machines/values/index.ts";
import type { DhcpOptions } from "../../transports/codecs/dhcp-options.ts";
import type { DhcpMessage } from "../../transports/codecs/dhcp.ts";
import type { ServerConfig } from "./config.ts";
import type { DnsAdvice } from "./own-dns.ts";

export type Reply =
  | {
      readonly type: "offer" | "ack";
      readonly query: Query;
      readonly address?: Ipv4 | undefined;
      /** The configured term, when left out. */
      readonly leaseMs?: number | undefined;
    }
  | { readonly type: "nak"; readonly query: Query; readonly reason: string };

type Incoming =
  | ServerEvent
  | { type: "discover"; query: Query; requested: Ipv4 | undefined }
  | { type: "withdraw"; query: Query }
  | { type: "malformed" };

/** Filled in field by field: merging objects showed in the profile of each lease. */
type Unfinished<Whole> = { -readonly [Key in keyof Whole]: Whole[Key] };

const MAX_NAME_LENGTH = 63;
/** A client that got no DNS server comes back this soon for one. Such a renewal writes nothing. */
const PROVISIONAL_RENEW_SECONDS = 60;

const MALFORMED = { type: "malformed" } as const;
const toIpv4 = (address: string | undefined) => (address ? parseIpv4(address) : undefined);

/** With no key that is `undefined`, which would cost each lease the journal's slower encoding. */
function queryOf(message: DhcpMessage): Query {
  const { type, xid, mac, clientId, clientAddress, relay, relayInfo, wantsBroadcast } = message;
  const query: Unfinished<Query> = {
    xid,
    mac: mac.replaceAll(":", ""),
  };
  if (clientId !== undefined) query.id = clientId;
  const hostname = message.hostname?.replaceAll(/[\p{Cc}\p{Cf}]/gu, "").slice(0, MAX_NAME_LENGTH);
  if (hostname) query.hostname = hostname.replace(/\p{Cs}/u, "");
  if (clientAddress !== undefined && type !== "discover") query.ciaddr = clientAddress;
  if (relay !== undefined) query.relay = relay;
  if (relayInfo !== undefined) query.relayInfo = relayInfo;
  if (wantsBroadcast) query.broadcast = true;
  return query;
}

/** Nothing for a message that is sound, but none of this server's business. */
export function toEvent(message: DhcpMessage | undefined, pool: Pool): Incoming | undefined {
  if (!message) return MALFORMED;
  const { type, server, relay, clientAddress, requestedAddress } = message;
  // The client is on the relay's subnet, where our addresses would be of no use.
  if (relay && !isInSubnet(relay, pool.server)) return undefined;

  const query = queryOf(message);
  if (type !== "discover" && server && server !== pool.server.address)
    return type === "request" ? { type: "withdraw", query } : undefined;

  const [requested, current] = [toIpv4(requestedAddress), toIpv4(clientAddress)];
  switch (type) {
    case "discover":
      return { type, query, requested };
    case "request": {
      const address = server ? (requested ?? current) : (current ?? requested);
      const from = server ? "selecting" : current ? "renewing" : "initReboot";
      return address ? { type, query, address, from } : MALFORMED;
    }
    case "release":
      return current ? { type, query, address: current } : MALFORMED;
    case "decline":
      return requested ? { type, query, address: requested } : MALFORMED;
    case "inform":
      if (!clientAddress) return MALFORMED;
      return isInSubnet(clientAddress, pool.server) ? { type, query } : undefined;
    default:
      return undefined;
  }
}

/** What all the replies of a server have in common. */
export interface Terms {
  readonly pool: Pool;
  readonly config: ServerConfig;
  readonly extras: DhcpOptions;
}

/** RFC 2131 table 3, with the client id and option 82 echoed (RFC 6842, RFC 3046). */
export function toMessage(
  reply: Reply,
  { pool, config, extras }: Terms,
  dns: DnsAdvice,
): DhcpMessage {
  const { type, query } = reply;
  const message: Unfinished<DhcpMessage> = {
    type,
    xid: query.xid,
    mac: query.mac.replaceAll(/..(?!$)/g, "$&:"),
    // A relay could not reach a refused client at the address that it has just been refused.
    wantsBroadcast: query.broadcast ?? (type === "nak" && query.relay !== undefined),
    relay: query.relay,
    server: pool.server.address,
    clientId: query.id,
    relayInfo: query.relayInfo,
  };
  if (reply.type === "nak") return Object.assign(message, { reason: reply.reason });

  message.serverName = config.name;
  message.clientAddress = query.ciaddr;
  message.subnetMask = formatIpv4(ipv4Mask(pool.server.prefix));
  message.routers = pool.router === null ? [] : [pool.router];
  message.dns = dns.servers;
  message.domain = config.domain;
  if (reply.address) {
    const seconds = reply.leaseMs ? Math.floor(reply.leaseMs / SECOND_MS) : config.leaseSeconds;
    const latestRenewal = dns.isProvisional ? PROVISIONAL_RENEW_SECONDS : Infinity;
    message.yourAddress = formatIpv4(reply.address);
    message.leaseSeconds = seconds;
    message.renewSeconds = Math.min(Math.floor(seconds / 2), latestRenewal);
    message.rebindSeconds = Math.floor((seconds * 7) / 8);
  }
  return Object.assign(message, extras);
}
