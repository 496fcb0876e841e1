import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { connect } from "../../transports/client/index.ts";
import { Program } from "./program.ts";
import { scratch } from "./scratch.ts";

/** The built command, as users run it. */
export const STORMCELL = [
  process.execPath,
  fileURLToPath(new URL("../../dist/cli.js", import.meta.url)),
];

/** Runs the command to its end. */
export async function stormcell(args, options?) {
  const program = new Program([...STORMCELL, ...args], options);
  const status = await program.exited;
  return { status, stdout: program.stdout, output: program.output };
}

/** Stands in for a namespace, for a device that keeps to this machine's loopback. */
const LOOPBACK = {
  defaults: { port: 0, clock: "virtual", network: "observe" },
  start: (argv, options) => new Program(argv, options),
  reach: (port) => port,
};

/** The real `stormcell serve`, with a journal that lasts through `kill` and `start`. */
export class RealDevice {
  files = scratch();
  program;
  client;
  url;
  config;
  #host;
  #command;

  /** `prefix` is a program to run it under, such as strace. */
  constructor(
    config,
    { host = LOOPBACK, prefix = [], command = STORMCELL }: Record<string, any> = {},
  ) {
    this.config = { persistentpath: this.files.path("state"), ...host.defaults, ...config };
    this.#host = host;
    this.#command = [...prefix, ...command];
    onTestFinished(() => this.client?.close());
  }

  async start(options?) {
    const file = this.files.write("config.json", this.config);
    this.program = this.#host.start([...this.#command, "serve", "--config", file], options);
    const [, port] = await this.program.waitFor(/"listening","url":"[^"]*:(\d+)"/);
    this.url = `http://127.0.0.1:${await this.#host.reach(Number(port))}`;
    this.client = await connect(this.url, {
      token: this.config.token,
      reconnect: false,
      timeoutMs: 30_000,
    });
    return this;
  }

  call(method, params?) {
    return this.client.request(method, params);
  }

  /** A list that fills with the params of each such notification. */
  async listen(callsign, event) {
    const heard = [];
    await this.client.subscribe(callsign, event, (params) => heard.push(params));
    return heard;
  }

  kill() {
    return this.program.stop("SIGKILL");
  }

  /** A kill may cost the latest upkeep, unless a promise has brought it to disk. */
  async killOnceJournalled() {
    await this.call("Controller.1.persist");
    await this.kill();
  }

  stop() {
    return this.program.stop("SIGTERM");
  }
}
