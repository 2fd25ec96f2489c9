// The Messages and Maintenance tabs.

import { request } from "./api.js";
import { button, duration, field, html, note, withCommas } from "./dom.js";

const KINDS = {
  warning: "Warning",
  speed_limit: "Speed limit",
  incident: "Incident",
  closure: "Closure",
  notice: "Notice",
};
const MOST_ALARMS = 200;

/** @param {App} app */
export function messageForm(app) {
  const link = app.picked.link;
  if (!link) return [html("h2", {}, "Messages to drivers"), note("Click a road to post one there.")];
  /** @param {string} name @param {number} value @param {number} max */
  const number = (name, value, max) => html("input", { name, type: "number", value, min: 0, max, required: "" });
  const text = html("input", { name: "text", maxlength: 58 });
  const limit = number("speed", 30, 200);
  const reach = number("reach", 1000, 100000);
  const minutes = number("minutes", 60, 500000);
  const speed = field("km/h", limit);
  speed.hidden = true;
  const kinds = Object.entries(KINDS).map(([value, name]) => html("option", { value }, name));
  const kind = html("select", { name: "kind", onchange: () => (speed.hidden = kind.value !== "speed_limit") }, kinds);
  const post = app.action(() => {
    const speed_kmh = speed.hidden ? 0 : Number(limit.value);
    return request("POST", "notices", {
      kind: kind.value,
      links: [link],
      text: text.value,
      speed_kmh,
      reach_m: Number(reach.value),
      duration_s: 60 * Number(minutes.value),
    });
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    post();
  };
  return html(
    "form",
    { onsubmit },
    html("h2", {}, `A message for ${app.linkLabel(link)}`),
    field("Kind", kind),
    speed,
    field("Text", text),
    field("From (m)", reach),
    field("For (min)", minutes),
    html("button", { class: "main" }, "Post"),
  );
}

/** @type {(app: App) => Panel} */
export function messagesPanel(app) {
  const { time, incidents } = app.status;
  /** @param {string} title @param {string[]} links @param {Child} footer */
  const card = (title, links, footer) =>
    html(
      "div",
      { class: "card" },
      html("p", {}, html("b", {}, title), html("br"), links.slice(0, 3).map(app.linkLabel).join(", ")),
      footer,
    );
  const posted = app.notices.map((notice) =>
    card(
      [KINDS[notice.kind], notice.speed_kmh ? ` ${notice.speed_kmh} km/h` : "", notice.text && `: ${notice.text}`].join(
        "",
      ),
      notice.links,
      html(
        "p",
        {},
        button(
          "End",
          app.action(() => request("DELETE", `notices/${notice.id}`)),
        ),
        notice.start > time ? `starts in ${duration(notice.start - time)}` : `${duration(notice.end - time)} left`,
      ),
    ),
  );
  const detected = incidents.map(({ link, since }) =>
    card("Detected incident", [link], note(`Nothing has come out. Found ${duration(time - since)} ago.`)),
  );
  const content = [
    html("h3", {}, "In force"),
    posted,
    detected,
    posted.length + detected.length ? null : note("None."),
  ];
  return { content, highlight: app.picked.link ? [app.picked.link] : [] };
}

/** @type {(app: App) => Panel} */
export function alarmsPanel(app) {
  const { alarms, boards, boards_up } = app.status;
  /** @param {Api.Status["alarms"][number]} alarm */
  const card = (alarm) =>
    html(
      "div",
      { class: "card" },
      html("p", {}, html("b", {}, alarm.subject), html("br"), alarm.cause),
      note(alarm.cure),
      alarm.board &&
        html(
          "p",
          {},
          button("Show", () => app.open("look", { picked: { board: alarm.board } })),
        ),
    );
  const title = alarms.length
    ? `${withCommas(alarms.length)} ${alarms.length === 1 ? "alarm" : "alarms"}`
    : "No alarms";
  return {
    content: [
      html("h2", {}, title),
      note(`${withCommas(boards_up)} of ${withCommas(boards)} boards answer.`),
      alarms.slice(0, MOST_ALARMS).map(card),
    ],
  };
}
