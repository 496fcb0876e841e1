import { expect, test } from "vitest";
import { Program } from "../interop/lab/program.ts";

const HOLD = `import v8 from "node:v8"; v8.setFlagsFromString("--semi-space-growth-factor=1");`;
/** Loading TypeScript would grow the young generation. Encoded, so as not to pass for a user's size. */
const HELD = `--import=data:text/javascript;base64,${btoa(HOLD)}`;

/** Runs a script in a Node of its own, and gives what that returns. */
async function inNode(script, flags = []) {
  const source = `
    import { getHeapSpaceStatistics } from "node:v8";
    import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
    import { tuneHeap } from "./cli/heap.ts";
    const youngMib = () => getHeapSpaceStatistics().find((it) => it.space_name === "new_space").space_size / 2 ** 20;
    console.log(JSON.stringify(await (async () => { ${script} })()));`;
  const argv = [process.execPath, ...flags, "--import=tsx", "--input-type=module", "-e", source];
  return JSON.parse(await new Program(argv).succeed());
}

const SURVIVORS = `
  const before = youngMib();
  tuneHeap();
  const kept = [];
  for (let round = 0, endAt = Date.now() + 1200; Date.now() < endAt; round++) {
    kept[round % 100] = Array.from({ length: 1000 }, (_, at) => ({ at }));
    await turn();
  }
  return { before, after: youngMib() };`;

test("while collections are costly, the young generation grows, to twice 4 MiB", async () => {
  const { before, after } = await inNode(SURVIVORS, [HELD]);
  expect(before).toBeLessThan(8);
  expect(after).toBe(8);
});

test("collections that take a tenth of the time grow nothing, and those that take a fifth do", async () => {
  // The clock is the script's own, so that the machine's load has no say.
  const grownAt = (share) =>
    inNode(
      `const { PerformanceEntry } = await import("node:perf_hooks");
      let nowMs = 0;
      performance.now = () => nowMs;
      Object.defineProperty(PerformanceEntry.prototype, "duration", { get: () => ((nowMs += 200), 200 * ${share}) });
      ${SURVIVORS}`,
      [HELD],
    ).then(({ before, after }) => after > before);
  expect([await grownAt(0.1), await grownAt(0.2)]).toEqual([false, true]);
});

test("a size that the user has given stands", async () => {
  expect((await inNode(SURVIVORS, ["--max-semi-space-size=16"])).after).toBeGreaterThan(8);
});

test("what a burst has freed between blocks that stay goes back to the kernel", async () => {
  const returnedMib = await inNode(
    `tuneHeap();
    globalThis.blocks = Array.from({ length: 1000 }, (_, at) => Buffer.allocUnsafeSlow(at % 10 ? 65536 : 8192).fill(1));
    const peak = process.memoryUsage.rss();
    blocks = blocks.filter((_, at) => at % 10 === 0);
    for (let round = 0; round < 6; round++) await sleep(250, gc());
    return (peak - process.memoryUsage.rss()) / 2 ** 20;`,
    ["--expose-gc"],
  );
  expect(returnedMib).toBeGreaterThan(40);
});
