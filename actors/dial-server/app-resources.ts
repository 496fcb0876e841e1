import type { AppEvent, AppState } from "../../machines/dial-server/types.ts";
import { Fault } from "../../runtime/fault.ts";
import type { WebResponse } from "../../runtime/service/web.ts";
import { decodeAdditionalData, MAX_PAYLOAD_BYTES } from "../../transports/codecs/dial.ts";
import { stateOf } from "./app-state.ts";
import {
  localResource,
  OK,
  refusal,
  resource,
  statusDocument,
  type Exchange,
  type Handler,
  type Resource,
} from "./exchange.ts";

const actorOf = ({ scope, app }: Exchange) => scope.actors.apps.open(app.name);

const status: Handler = (exchange) => {
  const { snapshot } = actorOf(exchange);
  const { settings, additionalData } = snapshot.context;
  const state = stateOf(snapshot);
  return statusDocument(exchange, {
    state: state === "started" ? "running" : state,
    allowsStop: settings.allowsStop,
    additionalData,
  });
};

/** Whatever the fault, it is a 503. */
const launch: Handler = async (exchange) => {
  await actorOf(exchange).ask({ type: "launch", payload: exchange.payload });
  return { status: 201, headers: { Location: `${exchange.url}/${exchange.instance}` } };
};

async function ask(exchange: Exchange, event: AppEvent, whenIllegal: WebResponse) {
  try {
    await actorOf(exchange).ask(event);
    return OK;
  } catch (error) {
    const code = error instanceof Fault && error.code;
    if (code === "ERROR_ILLEGAL_STATE") return whenIllegal;
    if (code === "ERROR_NOT_SUPPORTED") return refusal(501, `the app does not allow ${event.type}`);
    throw error;
  }
}

const NOT_RUNNING = refusal(404, "the app is not running");
const stop: Handler = (exchange) =>
  ask(exchange, { type: "stop", payload: exchange.payload }, NOT_RUNNING);
const hide: Handler = (exchange) => ask(exchange, { type: "hide" }, NOT_RUNNING);

const report =
  (state: AppState): Handler =>
  (exchange) =>
    ask(exchange, { type: "report", state }, refusal(403, "the app is not passive"));
const reportShown: Handler = (exchange) =>
  stateOf(actorOf(exchange).snapshot) === "hidden" ? report("started")(exchange) : OK;

async function setData(exchange: Exchange, form: string): Promise<WebResponse> {
  if (form.length > MAX_PAYLOAD_BYTES) return refusal(413, "the data is too long");
  const data = decodeAdditionalData(form);
  if (!data) return refusal(400, "each name must be an XML name, and each value printable");
  await actorOf(exchange).ask({ type: "data.set", data });
  return OK;
}
const replaceData: Handler = (exchange) =>
  setData(exchange, exchange.payload || exchange.request.query);
const data = localResource({
  POST: replaceData,
  GET: replaceData,
  DELETE: (exchange) => setData(exchange, ""),
});

/** By the path below the app's name, in lower case. */
export const APP_RESOURCES: ReadonlyMap<string, Resource> = new Map([
  ["", resource({ GET: status, HEAD: status, POST: launch, DELETE: stop })],
  ["run", resource({ DELETE: stop })],
  ["run/hide", resource({ POST: hide })],
  ["data", data],
  ["dial_data", data],
  ["running", localResource({ POST: report("started"), DELETE: report("stopped") })],
  ["hidden", localResource({ POST: report("hidden"), DELETE: reportShown })],
]);
