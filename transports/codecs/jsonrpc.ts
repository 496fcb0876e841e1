// The JSON-RPC 2.0 envelope. Nothing here throws, whatever the input.
import type { Problem } from "../../machines/contract/index.ts";
import { MIB } from "../../machines/values/index.ts";
import { isRecord } from "../../runtime/config/decode.ts";
import { errorNumber, type Dialect } from "./dialects.ts";

export const MAX_MESSAGE_BYTES = MIB;
const MAX_DEPTH = 64;
const MAX_BATCH_SIZE = 1024;

export type Id = string | number | null;

export interface Request {
  /** Missing when the client wants no answer. */
  readonly id: Id | undefined;
  readonly method: string;
  /** Any JSON: Thunder's clients also send bare strings and booleans. */
  readonly params: unknown;
}

export interface Rejection {
  readonly id: Id;
  readonly problem: Problem;
}

export type Parsed = Request | Rejection;

const invalid = (id: Id, message: string): Rejection => ({
  id,
  problem: { code: "ERROR_INVALID_REQUEST", message },
});

export const OVERSIZED = invalid(null, `a message is limited to ${MAX_MESSAGE_BYTES} bytes`);

export function parseJson(text: string): { readonly value: unknown } | Rejection {
  if (isNestedTooDeeply(text)) return invalid(null, `nesting is limited to ${MAX_DEPTH} levels`);
  try {
    return { value: JSON.parse(text.startsWith("\uFEFF") ? text.slice(1) : text) };
  } catch (error) {
    return {
      id: null,
      problem: { code: "ERROR_PARSE_FAILURE", message: (error as Error).message },
    };
  }
}

export function parseMessage(text: string, checksVersion = true): Parsed | Parsed[] {
  const json = parseJson(text);
  if ("problem" in json) return json;
  const message = json.value;
  if (!Array.isArray(message)) return parseRequest(message, checksVersion);
  if (message.length === 0) return invalid(null, "the batch is empty");
  if (message.length > MAX_BATCH_SIZE)
    return invalid(null, `a batch is limited to ${MAX_BATCH_SIZE} calls`);
  return message.map((each) => parseRequest(each, checksVersion));
}

function parseRequest(message: unknown, checksVersion: boolean): Parsed {
  if (!isRecord(message)) return invalid(null, "a request must be an object");
  const { jsonrpc, id, method, params } = message;
  if (id !== undefined && !isId(id))
    return invalid(null, '"id" must be a string, a number or null');
  if (checksVersion && jsonrpc !== "2.0") return invalid(id ?? null, '"jsonrpc" must be "2.0"');
  if (typeof method !== "string") return invalid(id ?? null, '"method" must be a string');
  return { id, method, params };
}

const isId = (id: unknown): id is Id =>
  id === null || typeof id === "string" || Number.isFinite(id);

/** Checked on the text, so that the parser never builds what later code would recurse into. */
function isNestedTooDeeply(text: string): boolean {
  if (text.length <= 2 * MAX_DEPTH) return false;
  let depth = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_DEPTH) return true;
  }
  return false;
}

export function formatResult(id: Id, result: unknown): string {
  const idText = typeof id === "number" ? id : JSON.stringify(id);
  return `{"jsonrpc":"2.0","id":${idText},"result":${JSON.stringify(result) ?? "null"}}`;
}

export function formatError(dialect: Dialect, { id, problem }: Rejection): string {
  const error = {
    code: errorNumber(dialect, problem.code),
    message: problem.code,
    data: problem.message,
  };
  return JSON.stringify({ jsonrpc: "2.0", id, error });
}

/** In two parts, so that a broadcast serialises the params once and each method name once. */
export const notificationHead = (method: string) =>
  `{"jsonrpc":"2.0","method":${JSON.stringify(method)}`;
export const notificationTail = (params: unknown) =>
  params === undefined ? "}" : `,"params":${JSON.stringify(params)}}`;
