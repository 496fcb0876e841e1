// A user's service whose actions are not the same twice: $CREDIT stands for another build.
import { randomUUID } from "node:crypto";
import { defineService } from "stormcell";
import { assign, createMachine } from "xstate";

const CREDIT = Number(process.env.CREDIT ?? 10);

const till = createMachine({
  id: "till",
  context: { credit: 0, receipt: "", heads: 0, rows: [] },
  on: {
    buy: {
      actions: assign(({ context }) => ({
        credit: context.credit + CREDIT,
        receipt: randomUUID(),
      })),
    },
    toss: {
      guard: () => Math.random() < 0.5,
      actions: assign({ heads: ({ context }) => context.heads + 1 }),
    },
    stock: {
      actions: assign({
        rows: ({ event: { count, bytes } }) =>
          Array.from({ length: count }, (_, id) => ({ id, text: `${id}`.padEnd(bytes, "x") })),
      }),
    },
  },
});

const shelf = createMachine({
  id: "shelf",
  context: { text: "" },
  on: { label: { actions: assign({ text: ({ event }) => event.text }) } },
});

export const Till = defineService({
  classname: "Till",
  summary: "Sells credit.",
  actors: { till: { machine: till }, shelves: { machine: shelf, keys: () => ["shelf \ud83d"] } },
  api: {
    buy: {
      summary: "Adds credit.",
      async call({ actors }) {
        await actors.till.ask({ type: "buy" });
        return actors.till.snapshot.context.credit;
      },
    },
    toss: {
      summary: "Tosses a coin, and gives the heads so far.",
      async call({ actors }) {
        await actors.till.ask({ type: "toss" }).catch(() => {});
        return actors.till.snapshot.context.heads;
      },
    },
    stock: {
      summary: "Replaces the rows.",
      call: ({ actors }, params) => actors.till.ask({ type: "stock", ...params }),
    },
    state: {
      summary: "The credit and the last receipt.",
      call({ actors }) {
        const { credit, receipt } = actors.till.snapshot.context;
        return { credit, receipt };
      },
    },
    label: {
      summary: "Reads a shelf's label, or sets it.",
      async call({ actors }, { key, text }) {
        if (text) await actors.shelves.get(key).ask({ type: "label", text });
        return actors.shelves.get(key).snapshot.context.text;
      },
    },
  },
});
