import type { HostSettings } from "../../runtime/config/schema.ts";
import type { Logger } from "../../runtime/logger.ts";
import type { RuntimeCore } from "../../runtime/runtime.ts";
import type { Dialect } from "../codecs/dialects.ts";
import type { Access } from "./access.ts";
import type { Backlogs } from "./backlogs.ts";
import type { Subscriptions } from "./subscriptions.ts";
import type { WriteWindow } from "./write-window.ts";

/** What the connections of one server share. */
export interface Commons {
  readonly settings: HostSettings;
  readonly hasToken: boolean;
  readonly access: Access;
  readonly log: Logger;
  readonly backlogs: Backlogs;
}

/** The same, where the server is that of a running device. */
export interface ServerContext extends Commons {
  readonly core: RuntimeCore;
  readonly dialect: Dialect;
  readonly subscriptions: Subscriptions;
  readonly counters: CallCounters;
  readonly writeWindow: WriteWindow;
  readonly linkIds: { last: number };
}

export interface CallCounters {
  calls: number;
  errors: number;
}
