import * as Schema from "effect/Schema";
import { SECOND_MS } from "../../machines/contract/index.ts";
import type {
  PerKind,
  ProbeSettings,
  RestartLimit,
  WatchSettings,
} from "../../machines/monitor/types.ts";
import { MAX_RESTART_LIMIT } from "../../machines/monitor/watch.ts";
import { distinctBy } from "../../runtime/config/network-values.ts";
import { decimal, integer, withDefault } from "../../runtime/config/values.ts";
import { MAX_FAMILY_SIZE } from "../../runtime/service/actors.ts";

const UINT32 = 2 ** 32 - 1;
const MIN_INTERVAL_MS = 50;

const Limit = Schema.Struct({
  limit: Schema.optionalKey(integer(0, MAX_RESTART_LIMIT)),
  window: Schema.optionalKey(integer(0, UINT32)),
});

/** Thunder's one limit for both kinds of failure, the documents' pair, or a mix. */
export const Limits = Schema.Struct({
  ...Limit.fields,
  memory: Schema.optionalKey(Limit),
  operational: Schema.optionalKey(Limit),
});

const Observable = Schema.Struct({
  callsign: Schema.NonEmptyString,
  memory: withDefault(decimal(0, UINT32), 0),
  memorylimit: withDefault(integer(0, UINT32), 0),
  operational: withDefault(decimal(-UINT32, UINT32), 0),
  restart: withDefault(Limits, {}),
  interval: Schema.optionalKey(Schema.Unknown),
});
type Observable = typeof Observable.Type;

export const Config = Schema.Struct({
  observables: withDefault(
    Schema.Array(Observable).check(
      Schema.isMaxLength(MAX_FAMILY_SIZE),
      distinctBy("callsign", ({ callsign }: Observable) => callsign),
    ),
    [],
  ),
});
export type Config = typeof Config.Type;

/** What was written, for each kind. What was left out stays out. */
export function toLimits(written: typeof Limits.Type): PerKind<Partial<RestartLimit>> {
  const merge = ({ limit = written.limit, window = written.window }: typeof Limit.Type = {}) => ({
    ...(limit !== undefined && { limit }),
    ...(window !== undefined && { windowMs: window * SECOND_MS }),
  });
  return { memory: merge(written.memory), operational: merge(written.operational) };
}

/** The families' keys come from this same list. */
export const observableOf = ({ observables }: Config, callsign: string): Observable =>
  observables.find((each) => each.callsign === callsign)!;

export function toWatchSettings({ callsign, operational, restart }: Observable): WatchSettings {
  const limits = toLimits({ limit: 0, window: 0, ...restart }) as PerKind<RestartLimit>;
  return { callsign, mayRestart: operational >= 0, limits };
}

const intervalMs = (seconds: number) =>
  seconds === 0 ? 0 : Math.max(Math.abs(seconds) * SECOND_MS, MIN_INTERVAL_MS);

export const toProbeSettings = (observable: Observable): ProbeSettings => ({
  sampleIntervalMs: intervalMs(observable.memory),
  checkIntervalMs: intervalMs(observable.operational),
  limitKiB: observable.memorylimit,
});

export function warnings({ observables }: Config): string[] {
  return observables.flatMap(({ callsign, memory, memorylimit, interval }) => {
    if (interval !== undefined) {
      return `${callsign}: "interval" is not read; "memory" is the seconds between samples, and "memorylimit" the limit`;
    }
    return memorylimit > 0 && memory === 0
      ? `${callsign}: memorylimit has no effect without "memory", the seconds between samples`
      : [];
  });
}
