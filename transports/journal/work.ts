// The store offers each operation in two forms, one that blocks and one that does not. So that the
// logic stands once, it is a generator that yields whatever has to wait for the disk.

interface Wait<T> {
  blocking(): T;
  background(): Promise<T>;
}

export type Work<T = void> = Generator<Wait<unknown>, T, unknown>;

export function* wait<T>(forms: Wait<T>): Work<T> {
  return (yield forms) as T;
}

/** Blocks for one wait at a time. */
function* stepsOf<T>(work: Work<T>): Generator<void, T> {
  let next = work.next();
  for (; !next.done; yield) {
    let result: unknown;
    try {
      result = next.value.blocking();
    } catch (error) {
      next = work.throw(error);
      continue;
    }
    next = work.next(result);
  }
  return next.value;
}

/** They take turns, so that a crash finds them where it would if they ran side by side. */
function runAllBlocking<T>(works: readonly Work<T>[]): T[] {
  const results: T[] = [];
  const running = new Map(works.map(stepsOf).entries());
  while (running.size > 0) {
    for (const [at, steps] of running) {
      const next = steps.next();
      if (!next.done) continue;
      results[at] = next.value;
      running.delete(at);
    }
  }
  return results;
}

export const runBlocking = <T>(work: Work<T>) => runAllBlocking([work])[0] as T;

export async function runInBackground<T>(work: Work<T>): Promise<T> {
  let next = work.next();
  while (!next.done) {
    next = await next.value.background().then(
      (result) => work.next(result),
      (error: unknown) => work.throw(error),
    );
  }
  return next.value;
}

/** Side by side. None of them may throw. */
export const all = <T>(works: readonly Work<T>[]): Work<T[]> =>
  wait({
    blocking: () => runAllBlocking(works),
    background: () => Promise.all(works.map(runInBackground)),
  });

/** For work whose failure changes nothing about what is to be done next. */
export function* attempt<T>(work: Work<T>): Work<T | undefined> {
  try {
    return yield* work;
  } catch {
    return undefined;
  }
}
