import * as Effect from "effect/Effect";
import type { Files } from "../../runtime/ports/index.ts";
import { cannot } from "./errors.ts";
import type { Life } from "./life.ts";

export class FileSystem {
  readonly contents = new Map<string, Uint8Array>();
  /** While set, every write fails with this cause. */
  failure: string | undefined;

  text(path: string): string | undefined {
    const content = this.contents.get(path);
    return content && Buffer.from(content).toString();
  }

  portFor(life: Life): Files {
    return {
      read: (path) => life.act(() => Effect.succeed(this.contents.get(path)?.slice())),
      replace: (path, content) =>
        life.act(() => {
          if (this.failure) return Effect.fail(cannot(`write ${path}`, this.failure));
          this.contents.set(path, Uint8Array.from(content));
          return Effect.void;
        }),
    };
  }
}
