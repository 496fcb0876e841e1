import fc from "fast-check";
import { defineSimulation, faults, LocationProvider, NtpServer, outage } from "../index.ts";
import {
  call,
  nagging,
  office,
  oneOf,
  only,
  readOnlyFiles,
  reconfiguring,
  troubles,
} from "./kit.fixture.ts";

const CLOCKS = {
  "two sources": only("TimeSync", {
    sources: ["nowhere.example", "server.example"],
    periodicity: 0.02,
    retries: 1,
    interval: 5000,
  }),
  "one try": only("TimeSync", { sources: ["server.example"], periodicity: 0.02, retries: 0 }),
  "no source": only("TimeSync", {}),
};

export const timeSync = defineSimulation({
  setUp(world) {
    const scene = office(world, CLOCKS["two sources"]);
    return { ...scene, ntp: new NtpServer(world, scene.server) };
  },
  commands: [
    troubles("TimeSync"),
    reconfiguring(CLOCKS),
    faults.ntp(({ ntp }) => ntp),
    faults.dns(),
    faults.cable("device", "eth0"),
    outage(({ device }) => device.computer, "maySetClock", { "the clock may not be set": false }),
    nagging("TimeSync.synchronize", undefined),
    call("TimeSync.time", "", "2031-05-07T07:20:26Z"),
  ],
});

const locator = (keys) =>
  only("LocationSync", {
    source: "http://server.example/",
    retries: 1,
    timezonefile: "/etc/timezone",
    ...keys,
  });
const LOCATORS = {
  usual: locator({}),
  patient: locator({ interval: 200, timezone: "UTC" }),
  "no source": locator({ source: "" }),
  "a malformed source": locator({ source: "gopher://server.example" }),
};
const declare =
  (subsystem, isUp) =>
  ({ device }) =>
    device.isRunning && device.core.supervisor.declare(subsystem, isUp);

export const locationSync = defineSimulation({
  setUp(world) {
    const scene = office(world, LOCATORS.usual);
    return { ...scene, provider: new LocationProvider(world, scene.server) };
  },
  commands: [
    troubles("LocationSync"),
    reconfiguring(LOCATORS),
    readOnlyFiles,
    faults.location(({ provider }) => provider),
    faults.location(({ provider }) => provider),
    faults.cable("device", "eth0"),
    oneOf({
      "Network goes down": declare("Network", false),
      "Network comes up": declare("Network", true),
    }),
    oneOf({
      "Time comes up anew": (scene) => [false, true].map((isUp) => declare("Time", isUp)(scene)),
    }),
    nagging("LocationSync.sync", undefined),
    fc.oneof(call("LocationSync.timezone", "", "Factory", "Asia/Tokyo")),
  ],
});
