// Hosts in network namespaces. They sit inside a user namespace of their own, even when the tests
// run as root, so nothing in them can reach this machine's network or set its clock.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { PATH, Program } from "./program.ts";
import { scratch } from "./scratch.ts";
import { RealDevice } from "./stormcell.ts";

const succeeds = (...argv) => spawnSync(argv[0], argv.slice(1), { env: { PATH } }).status === 0;

/** Skips the test, saying why, unless these programs are installed. */
export function requirePrograms(skip, programs) {
  const missing = programs.filter((program) => !succeeds("sh", "-c", 'command -v "$0"', program));
  if (missing.length > 0) skip(`not installed: ${missing.join(", ")} (.ci/run installs them)`);
}

/** `skip` is the test's own. `programs` are the peers that it needs. */
export async function openLab(skip, programs = []) {
  requirePrograms(skip, ["unshare", "nsenter", "ip", ...programs]);
  if (!succeeds("unshare", "-rnm", "true")) skip("this machine allows no user namespaces");
  return new Lab(await hold(["unshare", "-rn"]));
}

/** A prefix that runs a program without one capability. */
export const without = (capability) =>
  `setpriv --bounding-set -${capability} --inh-caps -${capability}`.split(" ");

/** Keeps namespaces alive for as long as this process holds its input open. */
async function hold(argv) {
  const holder = new Program([...argv, "sh", "-c", "echo ready; exec cat"]);
  await holder.waitFor(/ready/);
  return holder.pid;
}

const enter = (pid, ...kinds) => [
  "nsenter",
  "-t",
  `${pid}`,
  "-U",
  "--preserve-credentials",
  ...kinds,
];

class Lab {
  files = scratch();
  #pid;
  #hosts = 0;

  constructor(pid) {
    this.#pid = pid;
  }

  /** A host with its own network and mounts, and only loopback so far. */
  async host() {
    const pid = await hold([...enter(this.#pid), "unshare", "-nm"]);
    const host = new Host(pid, this.files.path(`host${++this.#hosts}`));
    await host.run("ip link set lo up");
    return host;
  }

  /**
   * A cable between two hosts. Each end is `[host, interface, ...addresses]`; one with addresses
   * comes up.
   */
  async cable(one, other) {
    await one[0].run(`ip link add ${one[1]} type veth peer name ${other[1]} netns ${other[0].pid}`);
    for (const [host, name, ...addresses] of [one, other]) {
      for (const address of addresses) {
        await host.run(
          `ip address add ${address} dev ${name}${address.includes(":") ? " nodad" : ""}`,
        );
      }
      if (addresses.length > 0) await host.run(`ip link set ${name} up`);
    }
  }
}

const RELAY = `
  const net = require("node:net");
  const [path, port] = process.argv.slice(1);
  net.createServer((outer) => {
    const inner = net.connect({ port, host: "127.0.0.1", noDelay: true });
    outer.on("error", () => inner.destroy()).pipe(inner).on("error", () => outer.destroy()).pipe(outer);
  }).listen(path, () => console.log("ready"));`;

class Host {
  pid;
  /** What a device on this host has unless its config says otherwise. */
  defaults = { clock: "virtual" };
  #stem;
  #relays = new Map();

  constructor(pid, stem) {
    this.pid = pid;
    this.#stem = stem;
  }

  /** Takes a list of words, or a string to be split at spaces. */
  start(command, options?) {
    const argv = typeof command === "string" ? command.split(" ") : command;
    return new Program(
      [...enter(this.pid, "-n", "-m", `--wd=${options?.cwd ?? process.cwd()}`), ...argv],
      options,
    );
  }

  run(command, options?) {
    return this.start(command, options).succeed();
  }

  /** Runs `ip -json` and parses what it prints. */
  async ip(words) {
    return JSON.parse(await this.run(`ip -json ${words}`));
  }

  /** Starts `stormcell serve` here. */
  device(config, options?) {
    return new RealDevice(config, { ...options, host: this }).start();
  }

  /** A port on the test's own loopback that leads to `port` on this host's. */
  reach(port) {
    if (!this.#relays.has(port)) this.#relays.set(port, this.#relay(port));
    return this.#relays.get(port);
  }

  async #relay(port) {
    const path = `${this.#stem}-${port}.sock`;
    await this.start([process.execPath, "-e", RELAY, path, `${port}`]).waitFor(/ready/);
    const server = createServer({ noDelay: true }, (outer) => {
      const inner = connect(path);
      outer
        .on("error", () => inner.destroy())
        .pipe(inner)
        .on("error", () => outer.destroy())
        .pipe(outer);
    });
    onTestFinished(() => void server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    return (server.address() as { port: number }).port;
  }
}
