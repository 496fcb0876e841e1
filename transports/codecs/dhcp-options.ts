// DHCP options (RFC 2132), which may be split into parts (RFC 3396).
import { formatAddress, parseIpv4 } from "../../machines/contract/index.ts";

const PAD = 0;
const END = 255;
const MAX_PART_BYTES = 255;

export interface DhcpOptions {
  readonly server?: string;
  readonly requestedAddress?: string;
  readonly leaseSeconds?: number;
  readonly renewSeconds?: number;
  readonly rebindSeconds?: number;
  readonly subnetMask?: string;
  readonly routers?: readonly string[];
  readonly dns?: readonly string[];
  /** Whatever the peer sent. Check it before it goes anywhere. */
  readonly domain?: string;
  /** The codes of the options that a client would like. */
  readonly wanted?: readonly number[];
  /** Why a request was refused, for people. */
  readonly reason?: string;
  /** In hex. */
  readonly clientId?: string;
  /** Option 82, in hex. */
  readonly relayInfo?: string;
}

/** Values by option code, with the parts of each put together. */
export type RawOptions = Map<number, Buffer>;

interface Format<Value> {
  /** Nothing when the length is wrong. */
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
  read: (bytes) => (bytes.length === 4 ? formatAddress(bytes) : undefined),
  write: ipv4Bytes,
};
const addresses: Format<readonly string[]> = {
  read: (bytes) =>
    bytes.length % 4 === 0
      ? Array.from({ length: bytes.length / 4 }, (_, at) =>
          formatAddress(bytes.subarray(4 * at, 4 * at + 4)),
        )
      : undefined,
  write: (values) => ([] as number[]).concat(...values.map(ipv4Bytes)),
};
const seconds: Format<number> = {
  read: (bytes) => (bytes.length === 4 ? bytes.readUInt32BE() : undefined),
  write: wordBytes,
};
const text: Format<string> = {
  // RFC 2132 section 2: a receiver drops the NUL that some senders end their text with.
  read: (bytes) => bytes.toString("latin1").split("\0", 1)[0],
  write: (value) => Buffer.from(value, "latin1"),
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
  readonly [Name in keyof DhcpOptions]-?: {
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
  wanted: { code: 55, format: codes },
  reason: { code: 56, format: text },
  clientId: { code: 61, format: hex },
  relayInfo: { code: 82, format: hex },
};

const KNOWN = Object.entries(OPTIONS) as [
  keyof DhcpOptions,
  { code: number; format: Format<unknown> },
][];

/** Adds the options of one field to `found`. Returns false when one runs past the field's end. */
export function collectOptions(field: Buffer, found: RawOptions): boolean {
  for (let at = 0; at < field.length && field[at] !== END;) {
    const code = field[at++]!;
    if (code === PAD) continue;
    const end = at + 1 + (field[at] ?? Infinity);
    if (end > field.length) return false;
    const [earlier, part] = [found.get(code), field.subarray(at + 1, end)];
    found.set(code, earlier ? Buffer.concat([earlier, part]) : part);
    at = end;
  }
  return true;
}

/** Unknown and empty options are passed over. Nothing when a known one has the wrong length. */
export function readOptions(found: RawOptions): DhcpOptions | undefined {
  const options: Record<string, unknown> = {};
  for (const [name, { code, format }] of KNOWN) {
    const bytes = found.get(code);
    if (!bytes?.length) continue;
    options[name] = format.read(bytes);
    if (options[name] === undefined) return undefined;
  }
  return options;
}

/** The options, and the End option after them. */
export function writeOptions(options: DhcpOptions): number[] {
  const written: number[] = [];
  for (const [name, { code, format }] of KNOWN) {
    if (options[name] === undefined) continue;
    const bytes = format.write(options[name]);
    for (let at = 0; at < bytes.length; at++) {
      if (at % MAX_PART_BYTES === 0)
        written.push(code, Math.min(bytes.length - at, MAX_PART_BYTES));
      written.push(bytes[at]!);
    }
  }
  written.push(END);
  return written;
}
