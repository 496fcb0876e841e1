import { setTimeout as sleep } from "node:timers/promises";
import { startDemo } from "../properties/household/demo.ts";
import { inlineSource, resolveConfig } from "../runtime/config/resolve.ts";
import type { RuntimeCore } from "../runtime/runtime.ts";
import { deviceGateway } from "../transports/server/device-gateway.ts";
import type { Gateway } from "../transports/server/gateway.ts";
import { listen } from "../transports/server/listener.ts";
import { offerPage } from "./terminal.ts";

const PUMP_INTERVAL_MS = 20;
/** After a suspension the world carries on where it was, instead of racing to catch up. */
const LONGEST_STRIDE_MS = 1000;

/** Serves a simulated device on loopback, at the pace of real time, until a signal stops it. */
export async function serveSimulation(seed: number, port: number): Promise<void> {
  const { world, gateway: device, faults } = await startDemo(seed);
  const listener = await listen(resolveConfig(inlineSource({ port }), []).host);

  let gateway: Gateway | undefined;
  const present = (core: RuntimeCore | undefined) => {
    void gateway?.close();
    gateway =
      core &&
      deviceGateway(core, { mode: "simulation", title: `Living room, seed ${seed}`, faults });
    listener.serve(gateway);
  };
  present(device.core);
  device.runs$.subscribe(present);
  let isStopped = false;
  void offerPage(`${listener.url}/inspector/`).then(() => (isStopped = true));

  try {
    for (let lastMs = Math.floor(performance.now()); !isStopped; await sleep(PUMP_INTERVAL_MS)) {
      const strideMs = Math.floor(performance.now()) - lastMs;
      lastMs += strideMs;
      await world.advance(Math.min(strideMs, LONGEST_STRIDE_MS));
    }
  } finally {
    await listener.close();
  }
}
