import type { IncomingMessage } from "node:http";

/** Repeated headers as one (RFC 9110 section 5.3). Node's own `headers` drops some repeats. */
export const joinedHeaders = ({ headersDistinct }: IncomingMessage) =>
  Object.fromEntries(Object.entries(headersDistinct).map(([name, all]) => [name, all?.join(", ")]));
