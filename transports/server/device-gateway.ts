import { hostname } from "node:os";
import { messageOf } from "../../runtime/fault.ts";
import { createLogger } from "../../runtime/logger.ts";
import type { RuntimeCore } from "../../runtime/runtime.ts";
import { dialectOf } from "../codecs/dialects.ts";
import type { Inspected } from "../inspection/inspected.ts";
import { inspectorRoutes } from "../inspection/routes.ts";
import { bulletinRoute } from "./bulletin-route.ts";
import { Gateway } from "./gateway.ts";
import { healthRoute } from "./health-route.ts";
import { metricsRoute } from "./metrics-route.ts";
import { restRoute } from "./rest-route.ts";
import { rpcRoute } from "./rpc-route.ts";
import { serviceRoute } from "./service-route.ts";
import { Subscriptions } from "./subscriptions.ts";
import { uiRoute } from "./ui-route.ts";
import { WriteWindow } from "./write-window.ts";

/** Everything on a device's one port. `presentation` is for a simulated device. */
export function deviceGateway(
  core: RuntimeCore,
  presentation?: Pick<Inspected, "mode" | "title" | "faults">,
): Gateway {
  const subscriptions = new Subscriptions();
  core.supervisor.notices$.subscribe((notice) => {
    try {
      subscriptions.deliver(notice);
    } catch (error) {
      createLogger(core.ports.log, notice.callsign).error(
        `cannot send ${notice.event}: ${messageOf(error)}`,
      );
    }
  });
  const inspected: Inspected = {
    mode: "live",
    title: hostname(),
    core,
    reader: core.journal.reader,
    services: core.config.entries.flatMap(({ service }) => service ?? []),
    ...presentation,
  };
  return new Gateway(core.config, core.ports.log, (commons) => {
    const context = {
      ...commons,
      core,
      subscriptions,
      dialect: dialectOf(core.config.host),
      counters: { calls: 0, errors: 0 },
      writeWindow: new WriteWindow(),
      linkIds: { last: 0 },
    };
    return [
      rpcRoute(context),
      healthRoute(core),
      metricsRoute(context),
      ...inspectorRoutes(inspected, commons),
      uiRoute(context),
      restRoute(context),
      bulletinRoute(context),
      serviceRoute(context),
    ];
  });
}
