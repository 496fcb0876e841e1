import fc from "fast-check";
import type { World } from "../world/world.ts";

/** One thing that happens to a world. It is a fast-check `AsyncCommand` too. */
export interface Command<Scene = unknown> {
  readonly isFault: boolean;
  /** A command that makes no sense just now is skipped. */
  check(scene: Scene): boolean;
  run(scene: Scene, world: World): Promise<void>;
  toString(): string;
}

export interface CommandDefinition<Scene, Args> {
  /** Leave it out for a command that is always the same. */
  readonly args?: fc.Arbitrary<Args>;
  /** Its line in a timeline. */
  readonly describe: string | ((args: Args) => string);
  readonly when?: (scene: Scene, args: Args) => boolean;
  /** The script goes on once this has returned, or resolved. */
  readonly run: (scene: Scene, args: Args, world: World) => unknown;
}

function define<Scene, Args>(
  { args = fc.constant(undefined as Args), describe, when, run }: CommandDefinition<Scene, Args>,
  isFault: boolean,
): fc.Arbitrary<Command<Scene>> {
  return args.map((chosen) => ({
    isFault,
    check: (scene) => when?.(scene, chosen) ?? true,
    async run(scene, world) {
      await run(scene, chosen, world);
    },
    toString: () => (typeof describe === "string" ? describe : describe(chosen)),
  }));
}

/** Something that users or peers do in the ordinary course of things. */
export const action = <Scene, Args = undefined>(definition: CommandDefinition<Scene, Args>) =>
  define(definition, false);

/** Something that goes wrong. What lasts belongs in `world.outages`, so that healing ends it. */
export const fault = <Scene, Args = undefined>(definition: CommandDefinition<Scene, Args>) =>
  define(definition, true);
