import { useEffect, useState } from "preact/hooks";

const PAUSE_PER_LOAD_TIME = 20;

/** Renders again this often, and gives the page's clock. */
export function useTicker(intervalMs: number): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTicks((ticks) => ticks + 1), intervalMs);
    return () => clearInterval(timer);
  }, [intervalMs]);
  return performance.now();
}

export type Outcome<T> =
  | { readonly value: T; readonly error?: undefined }
  | { readonly value?: undefined; readonly error: string };

export const outcomeOf = <T>(promise: Promise<T>): Promise<Outcome<T>> =>
  promise.then(
    (value) => ({ value }),
    ({ code, message }: Error & { code?: string }) => ({
      error: code ? `${code}: ${message}` : message,
    }),
  );

/** Loads once, or again and again. A slow answer stretches the pause, to spare the device. */
export function useLoaded<T>(
  load: () => Promise<T>,
  inputs: readonly unknown[],
  repeatMs?: number,
): Outcome<T> | undefined {
  const [loaded, setLoaded] = useState<{ inputs: readonly unknown[]; outcome: Outcome<T> }>();
  useEffect(() => {
    let isWanted = true;
    const run = async () => {
      const startedAt = performance.now();
      const outcome = await outcomeOf(load());
      if (!isWanted) return;
      setLoaded({ inputs, outcome });
      if (!repeatMs) return;
      const pauseMs = Math.max(repeatMs, PAUSE_PER_LOAD_TIME * (performance.now() - startedAt));
      setTimeout(() => void (isWanted && run()), pauseMs);
    };
    void run();
    return () => (isWanted = false);
  }, [...inputs]);
  return loaded?.inputs.every((input, index) => input === inputs[index])
    ? loaded.outcome
    : undefined;
}
