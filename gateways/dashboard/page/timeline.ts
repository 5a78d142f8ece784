import type { Timeline } from "../timeline.ts";
import { card, element, styled } from "./dom.ts";
import { formatMoment } from "./entry.ts";

const GROUPS = [
  ["ok", "ok"],
  ["failed", "failed"],
  ["denied", "denied or refused"],
] as const;

export function timelineView(timeline: Timeline | undefined): HTMLElement {
  if (!timeline) return card("Timeline", []);
  const { start_ms, step_ms, bars } = timeline;
  const tallest = Math.max(...bars.map(({ ok, failed, denied }) => ok + failed + denied));
  const columns = bars.map((bar, index) => {
    const parts = GROUPS.filter(([group]) => bar[group] > 0).map(([group]) => {
      const part = styled("span", group);
      part.style.height = `${(100 * bar[group]) / tallest}%`;
      return part;
    });
    const counts = GROUPS.map(([group, label]) => `${bar[group]} ${label}`).join(", ");
    return element("div", { title: `${formatMoment(start_ms + index * step_ms)}: ${counts}` }, ...parts);
  });
  const totals = GROUPS.map(([group, label]) => `${bars.reduce((sum, bar) => sum + bar[group], 0)} ${label}`);
  const ends = [start_ms, start_ms + bars.length * step_ms].map((ms) => element("span", {}, formatMoment(ms)));
  return card("Timeline", [
    element("div", { className: "timeline", role: "img", ariaLabel: `Calls: ${totals.join(", ")}` }, ...columns),
    styled("p", "ends quiet", ...ends),
    styled("p", "legend", ...GROUPS.map(([group], index) => styled("span", group, totals[index]))),
  ]);
}
