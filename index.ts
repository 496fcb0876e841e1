import type { Observable } from "rxjs";
import { builtinServices, type BuiltinServices } from "./actors/index.ts";
import { loadConfig } from "./assembly/config/load-config.ts";
import { startOnLinux, type LinuxOptions } from "./assembly/linux-runtime.ts";
import type {
  ByClassname,
  EventName,
  EventParams,
  ServiceMap,
  TypedCall,
} from "./runtime/calls/typed-calls.ts";
import type { FeedLine } from "./runtime/journal/feed.ts";
import { follow } from "./runtime/journal/following.ts";
import type { Ports } from "./runtime/ports/index.ts";
import type { AllOf } from "./runtime/service/actors.ts";
import type { AnyService } from "./runtime/service/define-service.ts";
import type { PortsFrom } from "./runtime/service/own-ports.ts";
import type { Subsystem } from "./runtime/supervisor/subsystems.ts";

export * from "./actors/index.ts";
export * from "./machines/contract/index.ts";
export type { Configuration, Launch } from "./machines/lifecycle/machine.ts";
export * from "./machines/values/index.ts";
export type {
  ByClassname,
  ServiceApi,
  ServiceMap,
  TypedCall,
} from "./runtime/calls/typed-calls.ts";
export type { AnySchema, Decoder, TypeOf } from "./runtime/config/any-schema.ts";
export { ConfigError } from "./runtime/config/resolve.ts";
export type { HostSettings } from "./runtime/config/schema.ts";
export type { StandardSchema } from "./runtime/config/standard-schema.ts";
export * from "./runtime/config/values.ts";
export { Fault } from "./runtime/fault.ts";
export type { FeedLine } from "./runtime/journal/feed.ts";
export type { ContextCodec, Migration, StoredState } from "./runtime/journal/stored-state.ts";
export type { DeviceClock } from "./runtime/kernel/device-clock.ts";
export type {
  AsyncTask,
  TaskChannel,
  TaskContext,
  TaskImplementation,
  TaskOf,
} from "./runtime/kernel/task-implementations.ts";
export type { Bequest, Heir } from "./runtime/inheritance/bequests.ts";
export type { Logger } from "./runtime/logger.ts";
export * from "./runtime/ports/index.ts";
export {
  defineActor,
  defineFamily,
  type ActorDefinition,
  type ActorDefinitions,
  type ActorHandle,
  type EffectsOf,
  type FamilyDefinition,
  type FamilyHandle,
  type Handles,
  type Placement,
} from "./runtime/service/actors.ts";
export {
  apiKit,
  type AnyMethod,
  type AnyProperty,
  type Api,
  type ApiKit,
  type Method,
  type Notification,
  type Notifications,
  type Property,
} from "./runtime/service/api.ts";
export {
  defineService,
  type AnyService,
  type DepartedScope,
  type Service,
  type ServiceEffects,
  type ServiceScope,
} from "./runtime/service/define-service.ts";
export type { Privilege } from "./runtime/service/service-class.ts";
export * from "./runtime/service/effect-kit.ts";
export type { PortsFrom } from "./runtime/service/own-ports.ts";
export type { FindPeer, Peer } from "./runtime/service/peers.ts";
export type { RestRequest, RestRoutes } from "./runtime/service/rest.ts";
export type { Traits } from "./runtime/service/traits.ts";
export type { Web, WebRequest, WebResponse } from "./runtime/service/web.ts";
export type {
  Host,
  Notice,
  ServiceControl,
  StateChange,
  SubsystemState,
} from "./runtime/supervisor/host.ts";
export type { Subsystem } from "./runtime/supervisor/subsystems.ts";
export { version } from "./runtime/version.ts";
export { createLogSink } from "./transports/linux/log.ts";
export { fileStorage, sqliteStorage } from "./transports/linux/journal/storage.ts";

/** The ports that a class brings, by name. */
export type PortsOf<Class extends AnyService> = Class extends unknown
  ? PortsFrom<NonNullable<Class["ports"]>>
  : never;

export interface RuntimeOptions<
  Services extends readonly AnyService[] = readonly AnyService[],
> extends LinuxOptions {
  /** What a config file holds, or the path of one. */
  readonly config: object | string;
  /** Classes besides the built-in ones. One with a built-in's name replaces it. */
  readonly services?: Services;
  /** Replaces the real machine's ports, such as `log` or `storage`, or those that `services` bring. */
  readonly ports?:
    | Partial<Ports>
    | (Partial<Ports> & NoInfer<Partial<AllOf<PortsOf<Services[number]>>>>)
    | undefined;
}

export interface Runtime<Services extends ServiceMap = BuiltinServices> {
  /** Where it listens, when it opened a port of its own. */
  readonly url: string | undefined;
  /** Makes a call as a JSON-RPC client would, and rejects with a `Fault`. */
  readonly call: TypedCall<Services>;
  /** `call`, for a callsign or method that the types do not know. */
  request(method: string, params?: unknown): Promise<unknown>;
  /** The params of each such notification, across restarts of the service, until `close`. */
  notifications<
    Callsign extends keyof Services & string,
    Event extends EventName<Services, Callsign>,
  >(
    callsign: Callsign,
    event: Event,
  ): Observable<EventParams<Services, Callsign, Event>>;
  /**
   * The journal's entries as they reach the disk, from its beginning or after the line with that
   * `cursor`, until `close`. `JSON.stringify` makes of each a line that `stormcell replay` reads.
   */
  journal(options?: { readonly cursor?: string | undefined }): Observable<FeedLine>;
  /** Says whether a subsystem that the embedding program looks after is up. An unknown name throws. */
  declare(subsystem: Subsystem, active: boolean): void;
  /** Stops the services in reverse order, and leaves no handle open. */
  close(): Promise<void>;
}

/** Starts a device. It resolves once the services have started, or are waiting for a subsystem. */
export async function createRuntime<const Services extends readonly AnyService[] = []>(
  options: RuntimeOptions<Services>,
): Promise<Runtime<BuiltinServices & ByClassname<Services>>> {
  const services = [...(options.services ?? []), ...Object.values(builtinServices)];
  const running = await startOnLinux(await loadConfig(options.config, services), options);
  const { core, url } = running;
  const request = (method: string, params?: unknown) => core.call(method, params);
  return {
    url,
    call: request as never,
    request,
    notifications: (callsign, event) => core.notifications(callsign, event) as never,
    journal: ({ cursor } = {}) => follow(core.journal, core.ports.clock, cursor),
    declare: (subsystem, active) => core.supervisor.declare(subsystem, active),
    close: () => running.close(),
  };
}
