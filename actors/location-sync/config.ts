import * as Schema from "effect/Schema";
import { SECOND_MS } from "../../machines/contract/index.ts";
import { FACTORY_ZONE } from "../../machines/location-sync/policy.ts";
import type { LocationSettings } from "../../machines/location-sync/types.ts";
import { decimal, flag, integer, text, withDefault } from "../../runtime/config/values.ts";
import { isTimeZone } from "../../transports/codecs/time-zone.ts";

/** Empty for none. */
export const Zone = text((zone) =>
  zone === "" || zone === FACTORY_ZONE || isTimeZone(zone)
    ? undefined
    : "expected an IANA zone such as Europe/Warsaw, or a POSIX one such as CET-1CEST,M3.5.0,M10.5.0/3",
);

const AbsolutePath = text((path) =>
  path.startsWith("/") ? undefined : "expected an absolute path",
);

export const Config = Schema.Struct({
  source: withDefault(Schema.String, "http://jsonip.metrological.com/?maf=true"),
  interval: withDefault(decimal(0.1, 65_535), 10),
  retries: withDefault(integer(0, 65_535), 20),
  activateonfailure: withDefault(flag, true),
  timezone: withDefault(Zone, ""),
  timezonefile: Schema.optionalKey(AbsolutePath),
});
export type Config = typeof Config.Type;

/** Nothing unless it is an http or https URL. */
export function parseWebUrl(written: string, base?: URL): URL | undefined {
  const url = URL.parse(written, base?.href);
  return url && ["http:", "https:"].includes(url.protocol) ? url : undefined;
}

function judgeSource(source: string): LocationSettings["source"] {
  if (source.trim() === "") return "missing";
  return parseWebUrl(source) ? "usable" : "malformed";
}

export const toSettings = (config: Config): LocationSettings => ({
  source: judgeSource(config.source),
  intervalMs: config.interval * SECOND_MS,
  retries: config.retries,
  activateOnFailure: config.activateonfailure,
  zone: config.timezone,
  hasZoneFile: config.timezonefile !== undefined,
});

export const warnings = ({ source }: Config) =>
  judgeSource(source) === "malformed"
    ? ["source is not an http or https URL, so the device cannot be located"]
    : [];
