// Who has which address until when. A book is immutable, and no operation on it takes longer
// because it has more entries, but for listing them.
import * as HashMap from "effect/HashMap";
import * as Option from "effect/Option";
import { instant, later, MINUTE_MS, type Instant } from "../contract/index.ts";
import { definedIn } from "../values/data.ts";
import { ipv4, type Ipv4 } from "../values/index.ts";

export interface Entry {
  readonly address: Ipv4;
  /** The client's id, or else its MAC, in hex. `NOBODY` keeps the address from every client. */
  readonly client: string;
  readonly until: Instant;
  /** In hex, where `client` does not tell it. */
  readonly mac?: string | undefined;
  /** What the client calls itself. */
  readonly hostname?: string | undefined;
  /** An offer that waits for the check that no host has its address. */
  readonly isUnchecked?: true | undefined;
}

export const NOBODY = "";

/** Keeps from every client, for a while, an address that some host is using unasked. */
export const quarantine = (address: Ipv4, now: Instant): Entry => ({
  address,
  client: NOBODY,
  until: later(now, 10 * MINUTE_MS),
});

/** A trie by the hex digits of the address, which branches only where its entries differ. */
type Node = Entry | Branch;

interface Branch {
  /** The place of the digit that chooses a child. All below it share the digits above that. */
  readonly shift: number;
  /** The entry below it that ends first. */
  readonly earliest: Entry;
  readonly children: readonly (Node | undefined)[];
}

export interface AddressBook {
  readonly root: Node | undefined;
  readonly byClient: HashMap.HashMap<string, Entry>;
}

export const EMPTY_BOOK: AddressBook = { root: undefined, byClient: HashMap.empty() };

/** The usual client id, type 1 and then a MAC, names the same client as that MAC alone. */
export const identityOf = (client: string) =>
  client.length === 14 && client.startsWith("01") ? client.slice(2) : client;

export const earliestIn = ({ root }: AddressBook) => root && earliestOf(root);

export const entryOf = ({ byClient }: AddressBook, client: string) =>
  Option.getOrUndefined(HashMap.get(byClient, identityOf(client)));

export function entryAt({ root }: AddressBook, address: Ipv4): Entry | undefined {
  let node = root;
  while (node && isBranch(node)) node = node.children[digitOf(address, node.shift)];
  return node?.address === address ? node : undefined;
}

/** Whether `client` may have the address: it is its own, or nobody's any more. */
export function isOpenTo(book: AddressBook, client: string, address: Ipv4, now: Instant): boolean {
  const entry = entryAt(book, address);
  return !entry || entry.until <= now || identityOf(entry.client) === identityOf(client);
}

/** Replaces whatever the book had for that address, and for that client. */
export function withEntry(book: AddressBook, entry: Entry): AddressBook {
  const { address, client } = entry;
  const [own, occupant] = [entryOf(book, client), entryAt(book, address)];
  if (own && own !== occupant) book = withoutEntry(book, own);
  if (occupant && occupant !== own) book = withoutEntry(book, occupant);
  return {
    root: graft(book.root, address, entry),
    byClient:
      client === NOBODY ? book.byClient : HashMap.set(book.byClient, identityOf(client), entry),
  };
}

export const withoutEntry = (book: AddressBook, { address, client }: Entry): AddressBook => ({
  root: graft(book.root, address, undefined),
  byClient: HashMap.remove(book.byClient, identityOf(client)),
});

/** In the order of their addresses. */
function forEachEntry(node: Node | undefined, visit: (entry: Entry) => void): void {
  if (!node) return;
  if (!isBranch(node)) return visit(node);
  for (const child of node.children) forEachEntry(child, visit);
}

export function entriesIn({ root }: AddressBook): Entry[] {
  const entries: Entry[] = [];
  forEachEntry(root, (entry) => entries.push(entry));
  return entries;
}

type Holder = string | [client: string, details: Pick<Entry, "mac" | "hostname">];

/** Three values for each entry, in one flat list. Each number is a step from the entry before. */
export function encodeBook(book: AddressBook): (number | Holder)[] {
  // At its full size, but for quarantines: a list that grows is copied time and again.
  const stored = Array<number | Holder>(3 * HashMap.size(book.byClient));
  let [previous, at] = [{ address: 0, until: 0 }, 0];
  forEachEntry(book.root, (entry) => {
    const { address, client, until, mac, hostname } = entry;
    const holder: Holder = (mac ?? hostname) ? [client, definedIn({ mac, hostname })] : client;
    stored[at++] = address - previous.address;
    stored[at++] = holder;
    stored[at++] = until - previous.until;
    previous = entry;
  });
  stored.length = at;
  return stored;
}

export function decodeBook(stored: unknown): AddressBook {
  if (!Array.isArray(stored)) throw new Error("the leases are not a list");
  let [book, address, until] = [EMPTY_BOOK, 0, 0];
  for (let at = 0; at < stored.length; at += 3) {
    const [addressStep, holder, untilStep] = stored.slice(at, at + 3) as [unknown, Holder, unknown];
    const [client, details] = Array.isArray(holder) ? holder : [holder];
    if (
      typeof addressStep !== "number" ||
      typeof client !== "string" ||
      typeof untilStep !== "number"
    )
      throw new Error(`lease ${at / 3} is malformed`);
    address += addressStep;
    until += untilStep;
    book = withEntry(book, { address: ipv4(address), client, until: instant(until), ...details });
  }
  return book;
}

const isBranch = (node: Node): node is Branch => "children" in node;
const earliestOf = (node: Node) => (isBranch(node) ? node.earliest : node);
const digitOf = (address: Ipv4, shift: number) => (address >>> shift) & 15;
/** The place of the first digit in which they differ. It is negative if they do not. */
const partingOf = (a: Ipv4, b: Ipv4) => 28 - (Math.clz32(a ^ b) & ~3);

/** Of two that end together the lower address, so that a book does not depend on its history. */
const sooner = (a: Entry, b: Entry) => ((a.until - b.until || a.address - b.address) < 0 ? a : b);

/** A copy of `node` with `entry` at the address. */
function graft(node: Node | undefined, address: Ipv4, entry: Entry | undefined): Node | undefined {
  if (!node) return entry;
  const first = earliestOf(node);
  const parting = partingOf(first.address, address);
  if (isBranch(node) && parting <= node.shift) return graftBelow(node, address, entry);
  if (parting < 0) return entry;
  if (!entry) return node;
  const children = Array<Node | undefined>(16);
  children[digitOf(first.address, parting)] = node;
  children[digitOf(address, parting)] = entry;
  return { shift: parting, earliest: sooner(first, entry), children };
}

function graftBelow(branch: Branch, address: Ipv4, entry: Entry | undefined): Node {
  const { shift, earliest } = branch;
  const children = branch.children.slice();
  const digit = digitOf(address, shift);
  children[digit] = graft(children[digit], address, entry);
  if (entry && earliest.address !== address)
    return { shift, earliest: sooner(earliest, entry), children };
  const left = children.filter((child) => child !== undefined);
  if (left.length === 1) return left[0]!;
  return { shift, earliest: left.map(earliestOf).reduce(sooner), children };
}
