import fc from "fast-check";
import { expect, test } from "vitest";
import { SECOND_MS } from "../../machines/contract/index.ts";
import {
  decodeBook,
  earliestIn,
  EMPTY_BOOK,
  encodeBook,
  entriesIn,
  entryAt,
  entryOf,
  withEntry,
  withoutEntry,
} from "../../machines/dhcp-server/address-book.ts";
import { FAIR_WEATHER } from "../../transports/simulated/lan.ts";
import { DhcpClient } from "../world/dhcp-client.ts";
import { World } from "../world/world.ts";

const [PEERS, BOXES] = [4, 2];

/** Our server, with simulated clients and with devices that run our own. */
async function openLan(seed, poolsize) {
  const world = new World(seed);
  const lan = world.network.addLan("lan");
  const addDevice = (classname, configuration, addresses = []) =>
    world.addDevice({
      nics: { eth0: { lan, addresses } },
      config: { plugins: [{ classname, configuration }] },
    });
  const servers = [{ interface: "eth0", poolstart: 10, poolsize, active: true, leasetime: 60 }];
  const server = addDevice("DHCPServer", { servers }, ["10.0.0.1/24"]);
  const boxes = Array.from({ length: BOXES }, () =>
    addDevice("NetworkControl", { interfaces: [{ interface: "eth0" }] }),
  );
  const peers = Array.from(
    { length: PEERS },
    () => new DhcpClient(world, world.network.addHost("peer").addNic("eth0", { lan })),
  );
  // Without ARP, our client's conflict check cannot cover for the server.
  lan.filter = (frame) => !("arp" in frame);
  for (const device of [server, ...boxes]) await device.start();
  for (const peer of peers) peer.start();

  const held = () =>
    [
      ...peers.map(({ address }) => address),
      ...boxes.map(
        (box) =>
          box.isRunning && box.snapshot("NetworkControl/interface/eth0").context.lease?.address,
      ),
    ].filter(Boolean);
  /** Lets time pass, and checks after every event in the world. */
  const watch = async (durationMs) => {
    await world.time.run(durationMs, () => new Set(held()).size < held().length);
    expect(held()).toEqual([...new Set(held())]);
  };
  return { lan, server, boxes, devices: [server, ...boxes], peers, held, watch };
}

const chance = fc.double({ min: 0, max: 0.5, noNaN: true });
const onDevice = (name, act) =>
  fc.nat(BOXES).map((at) => ({ name, at, act: ({ devices }) => act(devices[at]) }));
const onPeer = (name) =>
  fc.nat(PEERS - 1).map((at) => ({ name, at, act: ({ peers }) => peers[at][name]() }));

const fault = fc.oneof(
  fc
    .record({ loss: chance, duplication: chance, delayMs: fc.nat(50), jitterMs: fc.nat(1500) })
    .map((weather) => ({
      weather,
      act: ({ lan }) => (lan.weather = { ...weather, delayMs: weather.delayMs + 1 }),
    })),
  onDevice("kill", (device) => device.kill()),
  onDevice("cut power", (device) => device.cutPower()),
  onDevice("restart", (device) => (device.kill(), device.start())),
  ...["before", "after"].map((moment) =>
    onDevice(`die ${moment} a commit`, (device) => {
      const { disk } = device.computer;
      disk.onCommit = (stage) => {
        if (stage !== moment) return;
        disk.onCommit = undefined;
        device.kill();
      };
    }),
  ),
  onDevice("clock forward", ({ computer }) => (computer.wallMs += 400 * 86_400 * SECOND_MS)),
  onDevice("clock back", ({ computer }) => (computer.wallMs = 0)),
  onPeer("start"),
  onPeer("stop"),
  onPeer("release"),
);

test("no address is held twice, and once faults stop every client binds while there is room", async () => {
  // A pause outlasts the jitter, as a RELEASE that arrives after its sender's next ACK frees that
  // lease in any DHCP server.
  const steps = fc.array(fc.tuple(fault, fc.integer({ min: 2, max: 70 })), {
    maxLength: 25,
    size: "max",
  });
  await fc.assert(
    fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 2, max: 8 }),
      steps,
      async (seed, poolsize, faults) => {
        const scene = await openLan(seed, poolsize);
        const { lan, devices, peers, held, watch } = scene;
        for (const [{ act }, pauseSeconds] of faults) {
          await act(scene);
          await watch(pauseSeconds * SECOND_MS);
        }

        lan.weather = FAIR_WEATHER;
        for (const device of devices) {
          device.computer.disk.onCommit = undefined;
          if (!device.isRunning) await device.start();
        }
        for (const peer of peers) peer.start();
        await watch(300 * SECOND_MS);
        expect(held()).toHaveLength(Math.min(poolsize, PEERS + BOXES));
        expect(
          devices.flatMap(({ logs }) => logs).filter(({ fields }) => fields?.reason === "Failure"),
        ).toEqual([]);
      },
    ),
    { numRuns: 40 },
  );
}, 180_000);

test("an address book agrees with a plain list, also after being stored", () => {
  const entry = fc.record({
    address: fc.constantFrom(1, 2, 17, 0x0a000001, 0x0a000002, 0xc0a80001, 0xfffffffe),
    client: fc.constantFrom("", "aa", "bb", "cc", "dd"),
    until: fc.nat(8),
  });
  fc.assert(
    fc.property(fc.array(entry, { minLength: 1, maxLength: 30, size: "max" }), (entries) => {
      const clashes = (a, b) => a.address === b.address || (a.client && a.client === b.client);
      const list = entries
        .filter((each, at) => !entries.slice(at + 1).some((later) => clashes(each, later)))
        .sort((a, b) => a.address - b.address);
      const book = entries.reduce(withEntry, EMPTY_BOOK);
      for (const each of [book, decodeBook(JSON.parse(JSON.stringify(encodeBook(book))))]) {
        expect(entriesIn(each)).toEqual(list);
        expect(entryOf(each, "aa")).toEqual(list.find(({ client }) => client === "aa"));
        for (const { address } of entries)
          expect(entryAt(each, address)).toEqual(list.find((it) => it.address === address));
        // Of those that end together, the lowest address goes first.
        let left = each;
        for (const next of list.toSorted((a, b) => a.until - b.until)) {
          expect(earliestIn(left)).toEqual(next);
          left = withoutEntry(left, next);
        }
        expect(entriesIn(left)).toEqual([]);
      }
    }),
  );
});
