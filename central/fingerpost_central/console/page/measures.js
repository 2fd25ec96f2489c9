// A signal's performance measures, from its event log.

import { get, request } from "./api.js";
import { button, html, note, svg, table } from "./dom.js";
import { GREEN } from "./symbols.js";
import { localTime } from "./times.js";

const FRESH_S = 15;
const MOST_CYCLES = 45; // in the diagram

let shownPhase = 0;
/** @type {{ key: string, answer: Promise<Api.Measures> } | null} */
let loaded = null;

// Each cycle is a column that begins as the phase turns red, and each arrival is a dot in it.
/** @param {Api.Measures["phases"][number]} phase */
function coordinationDiagram({ cycles, arrivals }) {
  const columns = cycles
    .slice(1)
    .map((cycle, n) => ({ ...cycle, start: cycles[n].red }))
    .slice(-MOST_CYCLES);
  if (!columns.length) return null;
  const [first, last] = [columns[0].start, cycles[cycles.length - 1].red];
  const top = Math.ceil(Math.max(...columns.map(({ start, red }) => red - start)) / 10) * 10;
  const x = (/** @type {number} */ time) => 42 + (300 * (time - first)) / (last - first);
  const y = (/** @type {number} */ s) => 150 - (136 * s) / top;
  const bands = columns.map(({ start, green, yellow, red, split_failure }) => {
    /** @param {number} from @param {number} to @param {string} fill */
    const band = (from, to, fill) =>
      svg("rect", { x: x(start), width: x(red) - x(start), y: y(to - start), height: y(from) - y(to), fill });
    return [
      band(start, green, "#e6e8ec"),
      band(green, yellow, "#a9dfc4"),
      band(yellow, red, "#f2b134"),
      split_failure && svg("text", { x: x((start + red) / 2), y: 10, "text-anchor": "middle" }, "▼"),
    ];
  });
  const dots = arrivals.map((time) => {
    const column = columns.find(({ start, red }) => start <= time && time < red);
    const fill = column && column.green <= time && time < column.yellow ? GREEN : "#14283f";
    return column && svg("circle", { cx: x(time), cy: y(time - column.start), r: 1.3, fill });
  });
  return svg(
    "svg",
    { viewBox: "0 0 348 168", role: "img", "aria-label": "Coordination diagram" },
    bands,
    dots,
    svg("text", { x: 38, y: 20, "text-anchor": "end" }, `${top} s`),
    svg("text", { x: 38, y: 152, "text-anchor": "end" }, "0"),
    svg("text", { x: 42, y: 164 }, localTime(first).slice(11)),
    svg("text", { x: 342, y: 164, "text-anchor": "end" }, localTime(last).slice(11)),
  );
}

/** @type {(app: App, board: number) => Promise<Child>} */
export async function measuresSection(app, board) {
  const key = `${board} ${app.status.revision} ${Math.floor(app.status.time / FRESH_S)}`;
  if (loaded?.key !== key) loaded = { key, answer: get(`boards/${board}/measures`) };
  const { logging, phases } = await loaded.answer;
  const change = app.action(() => request("PATCH", `boards/${board}`, { events: !logging }));
  const switching =
    app.network.editable && html("p", {}, button(logging ? "Stop logging events" : "Log its events", change));
  const heading = html("h3", {}, "Performance in the last hour");
  if (!phases.length)
    return [
      heading,
      note(logging ? "It has not logged a whole cycle yet." : "This needs the signal's event log."),
      switching,
    ];
  const busiest = phases.reduce((a, b) => (b.arrivals.length > a.arrivals.length ? b : a));
  const shown = phases.find(({ phase }) => phase === shownPhase) ?? busiest;
  const rows = phases.map(({ phase, ends, split_failures, arrivals, on_green }) => {
    const show = () => {
      shownPhase = phase;
      app.refill();
    };
    return [
      button(`Phase ${phase}`, show, { class: "link" }),
      ...[ends.gap_out, ends.max_out, ends.force_off, split_failures].map(String),
      arrivals.length ? `${Math.round((100 * on_green) / arrivals.length)}%` : "–",
    ];
  });
  const approaches = shown.links.map((link) => `${app.linkName(link)}, ${app.map.heading(link)}`);
  return [
    heading,
    html(
      "div",
      { id: "measures" },
      table(["", "Gap-out", "Max-out", "Force-off", "Split failures", "Arrivals on green"], rows),
    ),
    html("p", {}, html("b", {}, `Phase ${shown.phase}${shown.arrow ? " (arrow)" : ""}: `), approaches.join("; ")),
    coordinationDiagram(shown),
    note(
      "Each column is a cycle, from the start of its red. A dot is a vehicle at the advance detector, and ▼ is a split failure.",
    ),
    switching,
  ];
}
