import { formatDate } from "../format.ts";
import { useTicker } from "../hooks.ts";
import type { Model } from "../model.ts";
import type { Controls } from "../use-device.ts";

const TROUBLES = {
  connecting: "connecting…",
  lost: "reconnecting…",
  refused: "refused by the device",
  needsToken: "locked",
};

function badgeOf({ connection, past, hello }: Model) {
  if (connection !== "connected") return { tone: "down", text: TROUBLES[connection] };
  return past ? { tone: "past", text: `as of #${past.seq}` } : { tone: "", text: hello?.mode };
}

function toggleTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset["theme"]
    ? dataset["theme"] === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", (dataset["theme"] = isDark ? "light" : "dark"));
}

export function Header({ model, controls }: { model: Model; controls: Controls }) {
  const { hello, connection, past, clock } = model;
  const sinceFrameMs = useTicker(500) - clock.receivedAt;
  const badge = badgeOf(model);
  return (
    <header class="bar">
      <img src="icon.svg" alt="" />
      <h1>Stormcell</h1>
      <span class="muted">{hello?.title}</span>
      <span role="status" class={`badge ${badge.tone}`}>
        {badge.text}
      </span>
      {hello && (
        <span class="mono muted" title="The device's clock">
          {formatDate(past?.wall ?? clock.wall + sinceFrameMs)}
        </span>
      )}
      <span class="spacer" />
      {hello?.faults.map((label) => (
        <button
          key={label}
          disabled={connection !== "connected"}
          onClick={() => controls.causeFault(label)}
        >
          {label}
        </button>
      ))}
      <button onClick={toggleTheme} aria-label="Switch between light and dark">
        ◐
      </button>
    </header>
  );
}
