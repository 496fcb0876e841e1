// What the handlers of DIAL's HTTP paths share.
import type { WebRequest, WebResponse } from "../../runtime/service/web.ts";
import { encodeStatus, knowsHidden, type AppStatus } from "../../transports/codecs/dial.ts";
import type { Scope } from "./actors.ts";
import type { App } from "./config.ts";

/** A request for an app that exists, with a body that is fit to pass on. */
export interface Exchange {
  readonly scope: Scope;
  readonly request: WebRequest;
  readonly app: App;
  readonly payload: string;
  /** The app's URL, and the name below it of its running instance. */
  readonly url: string;
  readonly instance: string;
}

export type Handler = (exchange: Exchange) => WebResponse | Promise<WebResponse>;

/** The handlers of one path, by method. */
export interface Resource {
  /** It is for the app itself, and no other machine may call. */
  readonly isLocal: boolean;
  readonly methods: ReadonlyMap<string, Handler>;
}

export const resource = (methods: Record<string, Handler>): Resource => ({
  methods: new Map(Object.entries(methods)),
  isLocal: false,
});

export const localResource = (methods: Record<string, Handler>): Resource => ({
  ...resource(methods),
  isLocal: true,
});

export const OK: WebResponse = { status: 200 };

export const refusal = (status: number, cause: string): WebResponse => ({
  status,
  headers: { "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff" },
  body: `${cause}\n`,
});

export const xml = (body: string): WebResponse => ({
  status: 200,
  headers: { "Content-Type": "text/xml; charset=utf-8", "Cache-Control": "no-store" },
  body,
});

export const withHeaders = (response: WebResponse, headers: Record<string, string>) => ({
  ...response,
  headers: { ...response.headers, ...headers },
});

export function statusDocument(
  { app, instance, request }: Exchange,
  status: Omit<AppStatus, "name" | "instance">,
): WebResponse {
  const state = status.state === "hidden" && !knowsHidden(request.query) ? "stopped" : status.state;
  return xml(encodeStatus({ ...status, name: app.name, instance, state }));
}
