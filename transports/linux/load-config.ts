import { pathToFileURL } from "node:url";
import { isRecord } from "../../runtime/config/decode.ts";
import {
  ConfigError,
  inlineSource,
  resolveConfig,
  type ConfigSource,
  type DeviceConfig,
} from "../../runtime/config/resolve.ts";
import { messageOf } from "../../runtime/fault.ts";
import type { AnyService } from "../../runtime/service/define-service.ts";
import { readConfigFile, readTokenFile } from "./config-file.ts";

/** Checks a config, given as data or as the path of a file, and loads the files that it names. */
export async function loadConfig(
  config: object | string,
  services: readonly AnyService[],
): Promise<DeviceConfig> {
  const source = typeof config === "string" ? readConfigFile(config) : inlineSource(config);
  if (typeof config !== "string" && "configs" in config && config.configs)
    throw new ConfigError(
      'config.configs: only a config file can have this; list the entries in "plugins"',
    );
  const resolved = resolveConfig(source, [...(await loadModules(source)), ...services]);
  const { tokenfile } = source.value as { tokenfile?: string | null };
  if (!tokenfile) return resolved;

  const where = source.locate(["tokenfile"]);
  if (resolved.token !== undefined)
    throw new ConfigError(`${where}: give "token" or "tokenfile", not both`);
  return { ...resolved, token: readTokenFile(where, tokenfile) };
}

/** Every service that the config's modules export. A `modules` of the wrong shape is reported later. */
async function loadModules(source: ConfigSource): Promise<AnyService[]> {
  const modules = isRecord(source.value) && source.value["modules"];
  const services: AnyService[] = [];
  for (const [index, file] of (Array.isArray(modules) ? modules : []).entries()) {
    if (typeof file !== "string") continue;
    const where = source.locate(["modules", index]);
    const exported: object = await import(pathToFileURL(file).href).catch((error: unknown) => {
      throw new ConfigError(`${where}: cannot load ${file}: ${messageOf(error)}`);
    });
    const found = Object.values(exported).filter(isService);
    if (found.length === 0)
      throw new ConfigError(`${where}: ${file} exports nothing made by defineService`);
    services.push(...found);
  }
  return services;
}

const isService = (value: unknown): value is AnyService =>
  isRecord(value) && "classname" in value && "actors" in value;
