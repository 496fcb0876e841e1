// What to draw of a chart, before it is known where.
import type { Chart, ChartState, ChartTransition } from "../../machines/contract/chart.ts";

export interface Line {
  readonly text: string;
  /** A line without one stands for a task. */
  readonly transition?: ChartTransition;
}

export interface Box {
  readonly state: ChartState;
  readonly tags: string;
  readonly lines: readonly Line[];
  readonly boxes: readonly Box[];
}

export interface Arrow {
  readonly source: string;
  readonly target: string;
  readonly lines: Line[];
}

export const contains = (box: Box, id: string): boolean =>
  box.state.id === id || box.boxes.some((child) => contains(child, id));

const MAX_LINE_CHARACTERS = 60;

/**
 * Only a transition that leads out of its state is an arrow, and those between the same two states
 * share one. The others are lines inside the state, which keeps the picture from tangling.
 */
export function planChart({ root, transitions }: Chart): { root: Box; arrows: Arrow[] } {
  const arrows = new Map<string, Arrow>();

  function plan(state: ChartState): Box {
    const inside = new Map(descendantsOf(state, ""));
    const lines: Line[] = state.tasks.map((task) => ({ text: `▸ ${task}` }));
    for (const transition of transitions.filter(({ source }) => source === state.id)) {
      const { targets, label, actions } = transition;
      const line = (text: string) => ({ text: clip(text), transition });
      if (targets.length === 0)
        lines.push(line(actions.length > 0 ? `${label} / ${listActions(actions)}` : label));
      for (const target of targets) {
        if (target === state.id) lines.push(line(`${label} ↻`));
        else if (inside.has(target)) lines.push(line(`${label} → ${inside.get(target)}`));
        else arrowBetween(state.id, target).lines.push(line(label));
      }
    }
    const tags = state.tags.filter((tag) => tag !== state.key).join(" ");
    return { state, tags, lines, boxes: state.states.map(plan) };
  }

  function arrowBetween(source: string, target: string): Arrow {
    const key = JSON.stringify([source, target]);
    const arrow = arrows.get(key) ?? { source, target, lines: [] };
    arrows.set(key, arrow);
    return arrow;
  }

  return { root: plan(root), arrows: [...arrows.values()] };
}

/** Each state below `state`, by id, with its path from there. */
function descendantsOf(state: ChartState, path: string): [id: string, path: string][] {
  return state.states.flatMap((child) => [
    [child.id, path + child.key] as [string, string],
    ...descendantsOf(child, `${path}${child.key}.`),
  ]);
}

const listActions = (actions: readonly string[]) => actions.join(", ").replaceAll("ERROR_", "");

const clip = (text: string) =>
  text.length > MAX_LINE_CHARACTERS ? `${text.slice(0, MAX_LINE_CHARACTERS - 1)}…` : text;
