import { readdirSync, readFileSync } from "node:fs";

export const ROUNDS = Number(process.env.ROUNDS ?? 9);

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** The time that all of a process's threads have spent on a CPU. */
export function cpuSeconds(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  const nanoseconds = threads.map((tid) =>
    parseInt(readFileSync(`/proc/${pid}/task/${tid}/schedstat`, "utf8")),
  );
  return nanoseconds.reduce((sum, each) => sum + each, 0) / 1e9;
}

export const residentMb = (pid) =>
  /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1] * 1.024e-3;

/** By the kernel's count of what it has sent, or is to send, to a disk. */
export const writtenBytes = (pid = "self") =>
  Number(/^write_bytes: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, "utf8"))[1]);

/** Times `work`, which gives the operations that it did, and charges them the CPU of `pid`. */
export async function throughput(pid, work) {
  const [cpuBefore, startedAt] = [cpuSeconds(pid), performance.now()];
  const operations = await work();
  const seconds = (performance.now() - startedAt) / 1000;
  return { value: operations / seconds, cpuUs: (1e6 * (cpuSeconds(pid) - cpuBefore)) / operations };
}

/** Runs the contenders in turn, round after round, and gives the median of each one's figures. */
export async function interleave(contenders, { rounds = ROUNDS, warmUp = true } = {}) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = warmUp ? -2 : 0; round < rounds; round++) {
    // Back and forth, so that a disturbance with a period of its own cannot favour one of them.
    const order = Object.entries(contenders);
    for (const [name, run] of round % 2 === 0 ? order : order.toReversed()) {
      const sample = await run();
      if (round >= 0) samples[name].push(sample);
    }
  }
  const middle = (all) =>
    Object.fromEntries(
      Object.keys(all[0]).map((key) => [key, median(all.map((each) => each[key]))]),
    );
  return Object.fromEntries(Object.entries(samples).map(([name, all]) => [name, middle(all)]));
}

export const rounded = (value) =>
  Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 4 });

function verdictOn(value, { atLeast, atMost }: Record<string, number>, unit = "") {
  if (atLeast === undefined && atMost === undefined) return "";
  const target = atMost === undefined ? `≥ ${rounded(atLeast)}` : `≤ ${rounded(atMost)}`;
  const isMet = value >= (atLeast ?? 0) && value <= (atMost ?? Infinity);
  return `${target}${unit}, ${isMet ? "met" : "**missed**"}`;
}

/** Prints a figure beside its peer's, and whether their ratio is within `atLeast` or `atMost`. */
export function report(work, unit, ours, [peerName, peer], target = {}) {
  const figure = ({ value, cpuUs }) =>
    `${rounded(value)}${unit}${cpuUs ? ` (${rounded(cpuUs)} µs)` : ""}`;
  const ratio = ours.value / peer.value;
  const cells = [work, figure(ours), `${peerName}: ${figure(peer)}`, rounded(ratio)];
  console.log(`| ${cells.join(" | ")} | ${verdictOn(ratio, target)} |`);
}

export function reportAlone(work, value, unit, target = {}) {
  console.log(`| ${work} | ${rounded(value)}${unit} | | | ${verdictOn(value, target, unit)} |`);
}
