// The two small charts: a link's time, and a signal's plan.

import { clock, svg } from "./dom.js";
import { BLUE } from "./symbols.js";

export function timeChart(link, now) {
  const { forecast } = link;
  const past = [...link.history, [now, link.seconds]];
  const ahead = (name) => [[now, link.seconds], ...forecast.ahead_s.map((s, n) => [now + s, forecast[name][n]])];
  const [first, last] = [Math.min(past[0][0], now - 3600), now + forecast.ahead_s.at(-1)];
  const top = Math.ceil(Math.max(...past.map(([, s]) => s), ...forecast.high_s) / 10) * 10 || 10;
  const [x, y] = [(time) => 42 + (300 * (time - first)) / (last - first), (s) => 118 - (108 * s) / top];
  const points = (rows) => rows.map(([time, s]) => `${x(time)},${y(s)}`).join(" ");
  const line = (rows, more) => svg("polyline", { points: points(rows), fill: "none", "stroke-width": 2, ...more });
  const text = (px, py, anchor, words) => svg("text", { x: px, y: py, "text-anchor": anchor }, words);
  return svg(
    "svg",
    { viewBox: "0 0 348 138", role: "img", "aria-label": "Travel time, past and forecast" },
    svg("polygon", { points: points([...ahead("high_s"), ...ahead("low_s").reverse()]), fill: "#dcebfb" }),
    line([[first, top], [first, 0], [last, 0]], { stroke: "#b4bcc6", "stroke-width": 1 }),
    line(past, { stroke: "#14283f" }),
    line(ahead("seconds"), { stroke: BLUE, "stroke-dasharray": "5 3" }),
    svg("circle", { cx: x(now), cy: y(link.seconds), r: 3, fill: "#14283f" }),
    text(38, 16, "end", `${top} s`), text(38, 120, "end", "0"),
    text(42, 133, "start", clock(first)), text(x(now), 133, "middle", x(now) < 295 ? "now" : ""), text(342, 133, "end", clock(last)),
  );
}

const LETTERS = { G: [10, BLUE], g: [10, "#7db4ec"], y: [6, "#f2b134"] };

// One turn's bar through the cycle: thick for go, paler where it yields, thin for stop.
export function planBar(phases, heads) {
  const cycle = phases.reduce((sum, phase) => sum + phase.duration_s, 0);
  let at = 0;
  const parts = phases.map((phase) => {
    const letter = [..."Ggy"].find((wanted) => heads.some((head) => phase.state[head] === wanted));
    const [height, fill] = LETTERS[letter] ?? [1.5, "#566170"];
    at += phase.duration_s;
    return svg("rect", { x: at - phase.duration_s, y: 7 - height / 2, width: phase.duration_s, height, fill });
  });
  return svg("svg", { viewBox: `0 0 ${cycle} 14`, preserveAspectRatio: "none", height: 16, "shape-rendering": "crispEdges" }, parts);
}
