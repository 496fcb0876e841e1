import type { Instant, ServiceEvent, WallTime } from "../contract/index.ts";
import type { Sample, Statistics } from "./statistics.ts";
import type { Weighing } from "./weighing.ts";

export type FailureKind = "memory" | "operational";
export type PerKind<T> = Readonly<Record<FailureKind, T>>;

export interface RestartLimit {
  /** 0 for no limit. */
  readonly limit: number;
  /** 0 for a window that never moves on. */
  readonly windowMs: number;
}

/** A sample or a health check that the service must be stopped for. */
export interface Breach {
  readonly kind: FailureKind;
  readonly cause: string;
}

export interface WatchSettings {
  readonly callsign: string;
  readonly mayRestart: boolean;
  readonly limits: PerKind<RestartLimit>;
}

export interface WatchContext {
  readonly settings: WatchSettings;
  /** Those of the settings, until the API changes them. */
  readonly limits: PerKind<RestartLimit>;
  /** The restarts inside each window, oldest first. */
  readonly windows: PerKind<readonly Instant[]>;
  /** The kind of the latest failure. */
  readonly failure: FailureKind;
  /** Restarts since the service last stayed up for a while. */
  readonly streak: number;
  /** The latest restarts, for people. Nothing is decided by it. */
  readonly history: readonly { readonly time: WallTime; readonly kind: FailureKind }[];
  readonly restartedAt: Instant;
}

/** What the observed service has done. */
export type Observation =
  | { type: "observed.up"; isManual: boolean }
  | { type: "observed.stopped" }
  | { type: "observed.failed"; kind: FailureKind };

export type WatchEvent =
  | ServiceEvent<WatchSettings>
  | Observation
  | ({ type: "breached" } & Breach)
  | { type: "limits.set"; limits: PerKind<Partial<RestartLimit>> };

export type Deed =
  | { readonly did: "deactivate"; readonly kind: FailureKind }
  | { readonly did: "activate" }
  | { readonly did: "giveUp"; readonly limit: number };

export interface ProbeSettings {
  /** 0 switches each of these off. */
  readonly sampleIntervalMs: number;
  readonly checkIntervalMs: number;
  readonly limitKiB: number;
}

export interface Reading {
  readonly sample: Sample;
  /** The figures are the runtime's, which a restart of this service would not bring down. */
  readonly isHost: boolean;
}

export interface ProbeContext {
  readonly settings: ProbeSettings;
  readonly statistics: Statistics;
  /** The resident bytes of the latest sample, which a reset of the statistics leaves alone. */
  readonly resident: number;
  /** The latest of this run of the service. */
  readonly weighing: Weighing | null;
  /** When it was last asked, the service had no health check. */
  readonly lacksCheck?: boolean;
}

export type ProbeEvent = ServiceEvent<ProbeSettings> | Observation | { type: "reset" };
