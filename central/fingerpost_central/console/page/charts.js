// The small charts: a link's time, a signal's plan, and a day's volumes.

import { clockTime, svg, withCommas } from "./dom.js";
import { BLUE } from "./symbols.js";

/** @param {Api.Link} link @param {number} seconds @param {number} now */
export function timeChart(link, seconds, now) {
  const { forecast } = link;
  const past = [...link.history, [now, seconds]];
  /** @param {number[]} times */
  const ahead = (times) => [[now, seconds], ...forecast.ahead_s.map((s, n) => [now + s, times[n]])];
  const [first, last] = [Math.min(past[0][0], now - 3600), now + Math.max(...forecast.ahead_s)];
  const top = Math.ceil(Math.max(...past.map(([, s]) => s), ...forecast.high_s) / 10) * 10 || 10;
  const x = (/** @type {number} */ time) => 42 + (300 * (time - first)) / (last - first);
  const y = (/** @type {number} */ s) => 118 - (108 * s) / top;
  const points = (/** @type {number[][]} */ rows) => rows.map(([time, s]) => `${x(time)},${y(s)}`).join(" ");
  /** @param {number[][]} rows @param {Attributes} more */
  const line = (rows, more) => svg("polyline", { points: points(rows), fill: "none", "stroke-width": 2, ...more });
  /** @param {number} px @param {number} py @param {string} anchor @param {string} words */
  const text = (px, py, anchor, words) => svg("text", { x: px, y: py, "text-anchor": anchor }, words);
  return svg(
    "svg",
    { viewBox: "0 0 348 138", role: "img", "aria-label": "Travel time, past and forecast" },
    svg("polygon", {
      points: points([...ahead(forecast.high_s), ...ahead(forecast.low_s).reverse()]),
      fill: "#dcebfb",
    }),
    svg("polyline", { points: `42,${y(top)} 42,${y(0)} ${x(last)},${y(0)}`, fill: "none", stroke: "#b4bcc6" }),
    line(past, { stroke: "#14283f" }),
    line(ahead(forecast.seconds), { stroke: BLUE, "stroke-dasharray": "5 3" }),
    svg("circle", { cx: x(now), cy: y(seconds), r: 3, fill: "#14283f" }),
    text(38, 16, "end", `${top} s`),
    text(38, 120, "end", "0"),
    text(42, 133, "start", clockTime(first)),
    text(x(now), 133, "middle", x(now) < 295 ? "now" : ""),
    text(342, 133, "end", clockTime(last)),
  );
}

/** @type {Record<string, [height: number, fill: string]>} */
const BAR_BY_SIGNAL_STATE = { G: [10, BLUE], g: [10, "#7db4ec"], y: [6, "#f2b134"] };

// One turn's bar through the cycle: thick for go, paler where it yields, thin for stop.
/** @param {Api.Phase[]} phases @param {number[]} heads */
export function planBar(phases, heads) {
  const cycle = phases.reduce((sum, phase) => sum + phase.duration_s, 0);
  let elapsed = 0;
  const parts = phases.map((phase) => {
    const letter = [..."Ggy"].find((wanted) => heads.some((head) => phase.state[head] === wanted));
    const [height, fill] = BAR_BY_SIGNAL_STATE[letter ?? ""] ?? [1.5, "#566170"];
    elapsed += phase.duration_s;
    return svg("rect", { x: elapsed - phase.duration_s, y: 7 - height / 2, width: phase.duration_s, height, fill });
  });
  return svg(
    "svg",
    { viewBox: `0 0 ${cycle} 14`, preserveAspectRatio: "none", height: 16, "shape-rendering": "crispEdges" },
    parts,
  );
}

/** @param {number[]} counts @param {(hour: number) => string} label */
export function hourChart(counts, label) {
  const [top, width] = [Math.max(...counts), 300 / counts.length];
  return svg(
    "svg",
    { viewBox: "0 0 348 100", role: "img", "aria-label": "Vehicles in each hour" },
    counts.map((count, hour) => {
      const [x, height] = [44 + hour * width, (74 * count) / top];
      return [
        svg(
          "rect",
          { x, y: 82 - height, width: width - 2, height, fill: BLUE },
          svg("title", {}, `${label(hour)}: ${count}`),
        ),
        hour % 6 === 0 && svg("text", { x, y: 96 }, label(hour)),
      ];
    }),
    svg("path", { d: "M42,8V82H344", fill: "none", stroke: "#b4bcc6" }),
    svg("text", { x: 38, y: 14, "text-anchor": "end" }, withCommas(top)),
  );
}
