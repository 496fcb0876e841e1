// DHCP options (RFC 2132), which may be split into parts (RFC 3396).
import {
  formatAddress,
  formatIpv4,
  ipv4,
  parseIpv4,
  type Subnet,
} from "../../machines/values/index.ts";
import { decodeNames, encodeNames } from "./domain-names.ts";

const PAD = 0;
const END = 255;
const MAX_PART_BYTES = 255;

/** RFC 3442. A gateway of 0.0.0.0 puts the subnet on the link. */
export interface ClasslessRoute extends Subnet {
  readonly gateway: string;
}

/** Text and names are whatever the peer sent. Check them before they go anywhere. */
export interface DhcpOptions {
  readonly server?: string;
  readonly requestedAddress?: string;
  readonly leaseSeconds?: number;
  readonly renewSeconds?: number;
  readonly rebindSeconds?: number;
  readonly subnetMask?: string;
  readonly routers?: readonly string[];
  readonly dns?: readonly string[];
  readonly domain?: string;
  readonly search?: readonly string[];
  readonly mtu?: number;
  readonly timeServers?: readonly string[];
  readonly routes?: readonly ClasslessRoute[];
  /** The same, under the code that Windows servers use. */
  readonly windowsRoutes?: readonly ClasslessRoute[];
  readonly hostname?: string;
  readonly vendorClass?: string;
  /** The largest reply that a client takes. */
  readonly maxBytes?: number;
  /** The codes of the options that a client would like. */
  readonly wanted?: readonly number[];
  /** Why a request was refused, for people. */
  readonly reason?: string;
  /** In hex. */
  readonly clientId?: string;
  /** Option 82, in hex. */
  readonly relayInfo?: string;
  /** Options to send as they are. */
  readonly extras?: readonly { readonly code: number; readonly bytes: Uint8Array }[];
}

type KnownOptions = Omit<DhcpOptions, "extras">;

/** Values by option code, with the parts of each put together. */
export type RawOptions = Map<number, Buffer>;

interface Format<Value> {
  /** What makes sense of it, if anything does. As in dhcpcd, bytes to spare are ignored. */
  read(bytes: Buffer): Value | undefined;
  write(value: Value): ArrayLike<number>;
}

/** A plain array: the typed one of `addressBytes` costs far more, and a reply has several. */
const wordBytes = (word: number) => [
  word >>> 24,
  (word >>> 16) & 255,
  (word >>> 8) & 255,
  word & 255,
];
const ipv4Bytes = (text: string) => wordBytes(parseIpv4(text) ?? 0);

const address: Format<string> = {
  read: (bytes) => (bytes.length >= 4 ? formatIpv4(ipv4(bytes.readUInt32BE())) : undefined),
  write: ipv4Bytes,
};
const addresses: Format<readonly string[]> = {
  read: (bytes) =>
    Array.from({ length: bytes.length / 4 }, (_, at) =>
      formatAddress(bytes.subarray(4 * at, 4 * at + 4)),
    ),
  write: (values) => ([] as number[]).concat(...values.map(ipv4Bytes)),
};
const seconds: Format<number> = {
  read: (bytes) => (bytes.length >= 4 ? bytes.readUInt32BE() : undefined),
  write: wordBytes,
};
const size: Format<number> = {
  read: (bytes) => (bytes.length >= 2 ? bytes.readUInt16BE() : undefined),
  write: (value) => wordBytes(value).slice(2),
};
const names: Format<readonly string[]> = { read: decodeNames, write: encodeNames };
/** Each is a prefix length, as many bytes of the subnet as that takes, and a gateway. */
const routes: Format<readonly ClasslessRoute[]> = {
  read(bytes) {
    const found: ClasslessRoute[] = [];
    for (let at = 0; at < bytes.length;) {
      const prefix = bytes[at++]!;
      const subnet = Buffer.concat([bytes.subarray(at, (at += Math.ceil(prefix / 8)))], 4);
      const gateway = address.read(bytes.subarray(at, (at += 4)));
      // Half of a list could lack the default route, and would still overrule the router option.
      if (prefix > 32 || !gateway) return undefined;
      found.push({ address: formatAddress(subnet), prefix, gateway });
    }
    return found;
  },
  write: (values) =>
    values.flatMap(({ address, prefix, gateway }) => [
      prefix,
      ...ipv4Bytes(address).slice(0, Math.ceil(prefix / 8)),
      ...ipv4Bytes(gateway),
    ]),
};
const text: Format<string> = {
  // RFC 2132 section 2: a receiver drops the NUL that some senders end their text with.
  read: (bytes) => bytes.toString().split("\0", 1)[0],
  write: (value) => Buffer.from(value),
};
const codes: Format<readonly number[]> = {
  read: (bytes) => [...bytes],
  write: (values) => values,
};
/** These two are echoed in the reply, which must stay small whatever the request held. */
const hex: Format<string> = {
  read: (bytes) => (bytes.length <= MAX_PART_BYTES ? bytes.toString("hex") : undefined),
  write: (value) => Buffer.from(value, "hex"),
};

/** In the order in which they are sent: the mask before the router, and option 82 last. */
export const OPTIONS: {
  readonly [Name in keyof KnownOptions]-?: {
    readonly code: number;
    readonly format: Format<NonNullable<DhcpOptions[Name]>>;
  };
} = {
  server: { code: 54, format: address },
  requestedAddress: { code: 50, format: address },
  leaseSeconds: { code: 51, format: seconds },
  renewSeconds: { code: 58, format: seconds },
  rebindSeconds: { code: 59, format: seconds },
  subnetMask: { code: 1, format: address },
  routers: { code: 3, format: addresses },
  dns: { code: 6, format: addresses },
  domain: { code: 15, format: text },
  search: { code: 119, format: names },
  mtu: { code: 26, format: size },
  timeServers: { code: 42, format: addresses },
  routes: { code: 121, format: routes },
  windowsRoutes: { code: 249, format: routes },
  hostname: { code: 12, format: text },
  vendorClass: { code: 60, format: text },
  maxBytes: { code: 57, format: size },
  wanted: { code: 55, format: codes },
  reason: { code: 56, format: text },
  clientId: { code: 61, format: hex },
  relayInfo: { code: 82, format: hex },
};

const KNOWN = Object.entries(OPTIONS).map(([name, { code, format }]) => ({
  name: name as keyof KnownOptions,
  code,
  format: format as Format<unknown>,
}));

const BY_CODE = new Map(KNOWN.map((known) => [known.code, known]));

/** Adds the options of one field to `found`. Returns false when one runs past the field's end. */
export function collectOptions(field: Buffer, found: RawOptions): boolean {
  for (let at = 0; at < field.length && field[at] !== END;) {
    const code = field[at++]!;
    if (code === PAD) continue;
    const end = at + 1 + (field[at] ?? Infinity);
    if (end > field.length) return false;
    const [earlier, part] = [found.get(code), field.subarray(at + 1, end)];
    // Some routers send an option twice. That is no second part of it.
    const isRepeat = part.length < MAX_PART_BYTES && earlier?.equals(part);
    found.set(code, earlier && !isRepeat ? Buffer.concat([earlier, part]) : part);
    at = end;
  }
  return true;
}

/** Options that are unknown, empty or make no sense are passed over. */
export function readOptions(found: RawOptions): DhcpOptions {
  const options: Record<string, unknown> = {};
  for (const [code, bytes] of found) {
    const known = BY_CODE.get(code);
    const value = bytes.length > 0 ? known?.format.read(bytes) : undefined;
    if (value !== undefined) options[known!.name] = value;
  }
  return options;
}

/** The options, and the End option after them. */
export function writeOptions(options: DhcpOptions): number[] {
  const written: number[] = [];
  for (const { name, code, format } of KNOWN) {
    if (name === "relayInfo")
      for (const extra of options.extras ?? []) writeOption(written, extra.code, extra.bytes);
    const value = options[name];
    if (value !== undefined) writeOption(written, code, format.write(value));
  }
  written.push(END);
  return written;
}

function writeOption(written: number[], code: number, bytes: ArrayLike<number>): void {
  for (let at = 0; at < bytes.length; at++) {
    if (at % MAX_PART_BYTES === 0) written.push(code, Math.min(bytes.length - at, MAX_PART_BYTES));
    written.push(bytes[at]!);
  }
}
