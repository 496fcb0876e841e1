import { expect, test } from "vitest";
import { assign, createMachine } from "xstate";
import { World } from "../../../properties/world/world.ts";
import { defineService } from "../../service/define-service.ts";

const rows = (length) => Array.from({ length }, (_, id) => ({ id }));

/** Makes three calls, of which the first is followed by a clean stop, and then kills the device. */
async function afterKill(context, change) {
  const machine = createMachine({
    context: () => context(),
    on: { go: { actions: assign((args) => change(args.context, args.event.value)) } },
  });
  const service = defineService({
    classname: "Box",
    summary: "",
    actors: { box: { machine } },
    api: {
      go: { summary: "", call: ({ actors }, { value }) => actors.box.ask({ type: "go", value }) },
    },
  });
  const config = { plugins: [{ classname: "Box" }] };
  const device = await new World().addDevice({ services: [service], config }).start();
  await device.call("Box.go", { value: "__proto__" });
  await device.stop();
  await device.start();
  for (const value of ["b", "c"]) await device.call("Box.go", { value });
  const before = structuredClone(device.snapshot("Box/box").context);
  device.kill();
  await device.start();
  const warnings = device.logs.filter(({ message }) => message.includes("in place"));
  return { before, after: structuredClone(device.snapshot("Box/box").context), warnings };
}

test.for([
  ["pushes", () => ({ list: [] }), ({ list }, value) => (list.push(value), { list })],
  [
    "pushes and copies",
    () => ({ list: [] }),
    ({ list }, value) => (list.push(value), { list: [...list] }),
  ],
  [
    "pushes to a long list",
    () => ({ list: rows(5000) }),
    ({ list }, value) => (list.push(value), {}),
  ],
  ["sets a deep key", () => ({ a: { b: [{}] } }), ({ a }, value) => ((a.b[0].key = value), {})],
  [
    "sets a map's value",
    () => ({ map: new Map([[1, 0]]) }),
    ({ map }, value) => (map.set(1, value), {}),
  ],
])("an action that %s in place is warned of, and loses nothing", async ([, context, change]) => {
  const { before, after, warnings } = await afterKill(context, change);
  expect(after).toEqual(before);
  expect(warnings.length).toBeGreaterThan(0);
});

test("a dictionary without a prototype may have any key", async () => {
  const bare = (entries) => Object.setPrototypeOf(Object.fromEntries(entries), null);
  const { after, warnings } = await afterKill(
    () => ({ names: bare([]) }),
    ({ names }, value) => ({ names: bare([...Object.entries(names), [value, 1]]) }),
  );
  expect([Object.keys(after.names), warnings]).toEqual([["__proto__", "b", "c"], []]);
});
