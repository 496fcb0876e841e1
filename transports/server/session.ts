import { MIB } from "../../machines/values/index.ts";
import type { Subscriber } from "../../runtime/calls/builtins.ts";
import type { Route, Router } from "../../runtime/calls/router.ts";
import { asProblem, Fault, messageOf } from "../../runtime/fault.ts";
import type { Logger } from "../../runtime/logger.ts";
import { errorName, type Dialect } from "../codecs/dialects.ts";
import {
  formatError,
  formatResult,
  parseMessage,
  type Parsed,
  type Request,
} from "../codecs/jsonrpc.ts";
import type { CallCounters } from "./context.ts";
import type { WriteWindow } from "./write-window.ts";

const MAX_BATCH_REPLY_BYTES = 8 * MIB;

const isSpent = (budget: Call["budget"]) => budget !== undefined && budget.bytes <= 0;
const overBudget = () =>
  new Fault(
    "ERROR_UNAVAILABLE",
    `the answers to a batch are limited to ${MAX_BATCH_REPLY_BYTES} bytes`,
  );

/** Called once, with nothing when the client asked for no answer. A batch as such never fails. */
export type Respond = (reply: string | undefined, hasFailed?: boolean) => void;

export interface SessionOptions {
  readonly router: Router;
  readonly dialect: Dialect;
  readonly log: Logger;
  readonly counters: CallCounters;
  readonly writeWindow: WriteWindow;
  /** From the URL. It serves the calls that name none. */
  readonly callsign: string;
  readonly subscriber?: Subscriber | undefined;
}

/** A call that is owed an answer. It has no route if its method names no service. */
interface Debt {
  readonly request: Request;
  readonly route?: Route;
  readonly respond: Respond;
}

interface Call extends Debt {
  readonly route: Route;
  /** Shared by the calls of a batch. */
  readonly budget: { bytes: number } | undefined;
}

/**
 * The calls of one connection. Each sees the writes sent before it, so it waits for those. Writes
 * to one method need not wait for each other: they keep their order, and share a commit.
 */
export class Session {
  readonly #options: SessionOptions;
  readonly #waiting: Call[] = [];
  #writes = 0;
  #writing: Route | undefined;

  constructor(options: SessionOptions) {
    this.#options = options;
  }

  /** The calls that have not been answered yet. */
  get pending(): number {
    return this.#waiting.length + this.#writes;
  }

  receive(text: string, respond: Respond): void {
    const message = parseMessage(text, this.#options.dialect.checksVersion);
    if (Array.isArray(message)) this.#acceptBatch(message, respond);
    else this.#accept(message, respond, undefined);
  }

  #acceptBatch(batch: readonly Parsed[], respond: Respond): void {
    const budget = { bytes: MAX_BATCH_REPLY_BYTES };
    const replies: (string | undefined)[] = [];
    let outstanding = batch.length;
    batch.forEach((parsed, position) => {
      const collect: Respond = (reply) => {
        replies[position] = reply;
        budget.bytes -= Buffer.byteLength(reply ?? "");
        if (--outstanding > 0) return;
        const given = replies.filter((each) => each !== undefined);
        respond(given.length > 0 ? `[${given.join()}]` : undefined);
      };
      this.#accept(parsed, collect, budget);
    });
  }

  #accept(request: Parsed, respond: Respond, budget: Call["budget"]): void {
    const { router, dialect, callsign, counters } = this.#options;
    counters.calls++;
    if ("problem" in request) {
      counters.errors++;
      return respond(formatError(dialect, request), true);
    }
    let route: Route;
    try {
      route = router.route(request.method, callsign);
    } catch (error) {
      return this.#fail({ request, respond }, error);
    }
    const call = { request, route, respond, budget };
    if (this.#waiting.length === 0 && this.#mayStart(call)) this.#start(call);
    else this.#waiting.push(call);
  }

  #mayStart({ request, route }: Call): boolean {
    if (this.#writes === 0) return true;
    const { router, writeWindow } = this.#options;
    const hasRoom = writeWindow.hasRoomAfter(this.#writes);
    return hasRoom && route === this.#writing && router.isWrite(route, request.params);
  }

  #start(call: Call): void {
    const { request, route, budget } = call;
    const { router, subscriber, writeWindow } = this.#options;
    let outcome: unknown;
    try {
      if (isSpent(budget)) throw overBudget();
      outcome = router.invoke(route, request.params, subscriber);
    } catch (error) {
      return this.#fail(call, error);
    }
    if (!(outcome instanceof Promise)) return this.#succeed(call, outcome);

    if (this.#writes++ === 0) writeWindow.join();
    this.#writing = route;
    outcome.then(
      (result) => this.#endWrite(call, result, false),
      (error) => this.#endWrite(call, error, true),
    );
  }

  #endWrite(call: Call, outcome: unknown, hasFailed: boolean): void {
    if (--this.#writes === 0) this.#options.writeWindow.leave();
    if (hasFailed) this.#fail(call, outcome);
    // Calls that were under way together can still overrun the budget with their results.
    else if (outcome && isSpent(call.budget)) this.#fail(call, overBudget());
    else this.#succeed(call, outcome);

    for (let next; (next = this.#waiting[0]) && this.#mayStart(next);) {
      this.#waiting.shift();
      this.#start(next);
    }
  }

  #succeed(call: Call, result: unknown): void {
    const { id } = call.request;
    let reply: string | undefined;
    try {
      if (id !== undefined) reply = formatResult(id, result);
    } catch (error) {
      return this.#fail(call, error);
    }
    call.respond(reply);
  }

  #fail({ request: { id, method }, route, respond }: Debt, error: unknown): void {
    const { dialect, log, counters } = this.#options;
    counters.errors++;
    if (!(error instanceof Fault)) {
      log.error(`${method} threw: ${messageOf(error)}`, {
        stack: (error as Error | undefined)?.stack,
      });
    }
    const { code, message } = asProblem(error);
    const problem = { code: errorName(dialect, route?.endpoint, code), message };
    respond(id === undefined ? undefined : formatError(dialect, { id, problem }), true);
  }
}
