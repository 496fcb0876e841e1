import type { Subscriber } from "../../runtime/calls/builtins.ts";
import { createLogger } from "../../runtime/logger.ts";
import type { RuntimeCore } from "../../runtime/runtime.ts";
import { dialectOf } from "../../transports/codecs/dialects.ts";
import { Session } from "../../transports/server/session.ts";
import { Subscriptions } from "../../transports/server/subscriptions.ts";
import { WriteWindow } from "../../transports/server/write-window.ts";
import type { SimulatedTime } from "../../transports/simulated/time.ts";

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

export interface OpenCall {
  readonly method: string;
  readonly sentAtMs: number;
}

/** The JSON-RPC server of one run, less its sockets. It keeps count of what it owes. */
export class RpcServer {
  readonly core: RuntimeCore;
  readonly time: SimulatedTime;
  readonly subscriptions = new Subscriptions();
  readonly clients = new Set<RpcClient>();
  readonly unanswered = new Set<OpenCall>();
  readonly answeredTwice: OpenCall[] = [];

  constructor(core: RuntimeCore, time: SimulatedTime) {
    this.core = core;
    this.time = time;
    core.supervisor.notices$.subscribe((notice) => this.subscriptions.deliver(notice));
  }

  /** With a latency, each message in either direction takes that long. */
  connect(latencyMs = 0): RpcClient {
    return new RpcClient(this, latencyMs);
  }
}

/** One connection, through the production session, subscriptions and codec. */
export class RpcClient {
  /** How many subscriptions it has been granted. */
  subscriptions = 0;
  readonly #server: RpcServer;
  readonly #session: Session;
  readonly #latencyMs: number;
  readonly #recipient = { send() {} };
  #lastId = 0;

  constructor(server: RpcServer, latencyMs: number) {
    const { core, subscriptions, clients } = server;
    const dialect = dialectOf(core.config.host);
    const subscriber: Subscriber = {
      register: (registration) => {
        if (!clients.has(this)) return dialect.registerResult;
        subscriptions.add(this.#recipient, registration);
        this.subscriptions++;
        return dialect.registerResult;
      },
      unregister: (registration) => {
        subscriptions.remove(this.#recipient, registration);
        this.subscriptions--;
        return dialect.registerResult;
      },
    };
    this.#server = server;
    this.#latencyMs = latencyMs;
    this.#session = new Session({
      router: core.router,
      dialect,
      log: createLogger(core.ports.log, "server"),
      counters: { calls: 0, errors: 0 },
      writeWindow: new WriteWindow(),
      callsign: "",
      subscriber,
    });
    clients.add(this);
  }

  call(method: string, params: unknown, onReply: (reply: Reply) => void = () => {}): void {
    const { time, clients, unanswered, answeredTwice } = this.#server;
    const text = JSON.stringify({ jsonrpc: "2.0", id: ++this.#lastId, method, params });
    this.#travel(() => {
      if (!clients.has(this)) return;
      const call = { method, sentAtMs: time.nowMs };
      unanswered.add(call);
      this.#session.receive(text, (reply) => {
        if (reply === undefined) return;
        if (!unanswered.delete(call)) answeredTwice.push(call);
        this.#travel(() => clients.has(this) && onReply(JSON.parse(reply) as Reply));
      });
    });
  }

  /** Goes without a word, whatever it is still owed. */
  vanish(): void {
    this.#server.clients.delete(this);
    this.#server.subscriptions.removeAll(this.#recipient);
  }

  #travel(arrive: () => void): void {
    if (this.#latencyMs === 0) arrive();
    else this.#server.core.ports.clock.after(this.#latencyMs, arrive);
  }
}
