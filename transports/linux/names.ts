import { lookup } from "node:dns/promises";
import * as Effect from "effect/Effect";
import type { Names } from "../../runtime/ports/index.ts";
import { systemFault } from "./system-fault.ts";

export const linuxNames: Names = {
  resolve: (host) =>
    Effect.tryPromise({
      try: async () => (await lookup(host, { all: true })).map(({ address }) => address),
      catch: (error) => systemFault(`resolve ${host}`, error),
    }),
};
