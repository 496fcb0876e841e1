// glibc keeps what a burst has freed, in each thread's arena, and the larger the burst the more.
import { MIB } from "../../machines/values/index.ts";
import { systemCall } from "./libc.ts";

const mallopt = systemCall<[option: number, value: number]>("int mallopt(int, int)");
const mallocTrim = systemCall<[padBytes: number]>("int malloc_trim(size_t)");

const M_TRIM_THRESHOLD = -1;
const M_MMAP_THRESHOLD = -3;
/** A trim can take a millisecond, and each page that it returns may have to be fetched again. */
const REST_MS = 1000;

/**
 * Has `free` return the top of each arena. Gives a function that, now and then, returns the holes
 * below. Under another libc, or without koffi, neither does anything.
 */
export function frugalMalloc(): () => void {
  try {
    // Left to itself, glibc raises both with the largest block that it has seen.
    mallopt(M_TRIM_THRESHOLD, MIB);
    mallopt(M_MMAP_THRESHOLD, 4 * MIB);
    mallocTrim(0);
  } catch {
    return () => {};
  }
  let trimmedAtMs = performance.now();
  return () => {
    if (performance.now() < trimmedAtMs + REST_MS) return;
    trimmedAtMs = performance.now();
    mallocTrim(0);
  };
}
