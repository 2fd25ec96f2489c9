// The History tab: one day's figures, and its congestion on the map.

import { get } from "./api.js";
import { hourChart } from "./charts.js";
import { button, byId, clockTime, duration, factTable, field, html, note, table, withCommas } from "./dom.js";
import { KINDS } from "./messages.js";
import { daysAfter, fromTo, localDate, localTime, when } from "./times.js";

const slider = /** @type {HTMLInputElement} */ (byId("step"));
let day = "";
/** @type {{ key: string, answer: Promise<Api.Day> } | null} */
let loaded = null;

/** @param {App} app */
export function pastForm(app) {
  const today = localDate(app.status.time);
  day ||= daysAfter(today, -1);
  const input = html("input", { type: "date", name: "day", value: day, max: today });
  /** @param {string} date */
  const show = (date) => {
    input.value = day = date && date <= today ? date : day;
    app.refill();
  };
  input.onchange = () => input.value >= "1971" && show(input.value);
  slider.oninput = () => app.refill();
  return html(
    "form",
    {},
    html("h2", {}, "What happened"),
    field("Day", input),
    html(
      "p",
      {},
      button("Day before", () => show(daysAfter(day, -1))),
      button("Day after", () => show(daysAfter(day, 1))),
    ),
  );
}

/** @param {App} app */
function load(app) {
  const key = day === localDate(app.status.time) ? `${day} ${Math.floor(app.status.time / 60)}` : day;
  if (loaded?.key !== key) {
    const isNewDay = !loaded?.key.startsWith(day);
    const answer = get("history", { day }).then((found) => {
      slider.max = String(Math.max(found.steps.length - 1, 0));
      if (isNewDay) scrubTo(found, found.delays[0]?.clock ?? 0);
      return found;
    });
    answer.catch(() => (loaded = null));
    loaded = { key, answer };
  }
  return loaded.answer;
}

/** @param {Api.Day} found @param {number} clock */
function scrubTo(found, clock) {
  slider.value = String(
    Math.max(
      found.steps.findIndex((step) => step >= clock),
      0,
    ),
  );
}

/** @type {(app: App) => Promise<Panel>} */
export async function pastPanel(app) {
  const found = await load(app);
  const { promises, start } = found;
  const clock = found.steps[Number(slider.value)];
  byId("step-time").textContent = clock ? `${found.day} ${clockTime(clock)}` : "No link times";
  const [from, until] = [0, 300].map((s) => new Date(1000 * ((clock ?? 0) + s)).toISOString().slice(0, 16));
  /** @param {{ start: number, end: number | null }} period */
  const then = (period) => localTime(period.start) < until && (!period.end || from < localTime(period.end));
  /** @param {{ link: string, where: string, clock?: number }} row */
  const place = (row) => {
    const show = () => {
      if (row.clock) scrubTo(found, row.clock);
      app.map.showLinks([row.link]);
      app.picked = { link: row.link };
      app.refill();
    };
    return button(row.where, show, { class: "link" });
  };
  const counted = found.counted_by_hour.reduce((a, b) => a + b);
  const late = promises.median_late_s ?? 0;
  const content = [
    factTable([
      ["Trips that asked a beacon", withCommas(found.trips)],
      ["Of those, given a route", withCommas(found.guided)],
      ["Promised times checked", withCommas(promises.trips)],
      ["Kept, within 20% or 30 s", promises.kept === null ? null : `${Math.round(100 * promises.kept)}%`],
      ["Median error", duration(promises.median_error_s)],
      ["Median trip was", promises.trips ? `${duration(Math.abs(late))} ${late < 0 ? "early" : "late"}` : null],
    ]),
    html("h3", {}, `${withCommas(counted)} vehicles over the beacons' detectors`),
    counted > 0 && [
      hourChart(found.counted_by_hour, (hour) => localTime(start + 3600 * hour).slice(11)),
      table(
        ["Busiest", "Vehicles"],
        found.busiest.slice(0, 5).map((row) => [place(row), withCommas(row.vehicles)]),
      ),
    ],
    html("h3", {}, "Worst delays"),
    found.delays.length
      ? [
          table(
            ["Where", "Hour", "Took", "Usual"],
            found.delays.map((row) => [place(row), clockTime(row.clock), duration(row.seconds), duration(row.usual_s)]),
          ),
          note(
            found.usual_days
              ? `The usual is the median of ${found.usual_days} earlier days.`
              : "With no earlier days, the usual is free flow.",
          ),
        ]
      : note("None."),
    html("h3", {}, "Incidents, closures and messages"),
    found.incidents.map((row) =>
      html(
        "p",
        {},
        html("b", {}, "Incident "),
        row.end ? fromTo({ ...row, end: row.end }, start) : `since ${when(row.start, start)}`,
        ": ",
        place(row),
      ),
    ),
    found.notices.map((row) =>
      html(
        "p",
        {},
        html("b", {}, `${KINDS[row.kind]} `),
        fromTo(row, start),
        ": ",
        place({ ...row, link: row.links[0] }),
        row.text && ` (${row.text})`,
      ),
    ),
    !found.incidents.length && !found.notices.length && note("None."),
  ];
  const notices = [
    ...found.notices,
    ...found.incidents.map((row) => ({ ...row, kind: "incident", links: [row.link] })),
  ];
  const past = { clock: clock ?? 0, notices: notices.filter(then) };
  return { content, past, highlight: app.picked.link ? [app.picked.link] : [], thinHighlight: true };
}
