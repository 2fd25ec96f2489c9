// The Notices tab: closures and messages to drivers.

import { request } from "./api.js";
import { button, duration, field, form, html, note } from "./dom.js";
import { fromTo, when } from "./times.js";

export const KINDS = {
  warning: "Warning",
  speed_limit: "Speed limit",
  incident: "Incident",
  closure: "Closure",
  notice: "Notice",
};

/** @param {App} app */
export function messageForm(app) {
  const link = app.picked.link;
  if (!link)
    return [html("h2", {}, "Closures and messages"), note("Click a road to close it, or to post a message there.")];
  /** @param {string} name @param {number} value @param {number} max */
  const number = (name, value, max) => html("input", { name, type: "number", value, min: 0, max, required: "" });
  const text = html("input", { name: "text", maxlength: 58 });
  const limit = number("speed", 30, 200);
  const reach = number("reach", 1000, 100000);
  const minutes = number("minutes", 60, 500000);
  const speed = field("km/h", limit);
  speed.hidden = true;
  const kinds = Object.entries(KINDS)
    .filter(([value]) => value !== "closure")
    .map(([value, name]) => html("option", { value }, name));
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
  return form(
    post,
    html("h2", {}, `A message for ${app.linkName(link)}`),
    field("Kind", kind),
    speed,
    field("Text", text),
    field("Reach (m)", reach),
    field("For (min)", minutes),
    html(
      "p",
      {},
      html("button", { class: "main" }, "Post"),
      button("Close this road", () => app.open("closing", { editing: undefined })),
    ),
  );
}

/** How far it has got, by what the beacons themselves say. @param {Api.Notice} notice */
function progress({ state, beacons, held_by }) {
  if (beacons === null) return `${state[0].toUpperCase()}${state.slice(1)}.`;
  const held = beacons ? `held by ${held_by} of its ${beacons} beacons` : "no beacon has a route that it affects";
  return `${state[0].toUpperCase()}${state.slice(1)}: ${held}.`;
}

/** @param {App} app @param {Api.Notice} notice */
export function noticeCard(app, notice) {
  const [{ time }, { repeat }, path] = [app.status, notice, `notices/${notice.id}`];
  const title = [
    KINDS[notice.kind],
    notice.speed_kmh ? ` ${notice.speed_kmh} km/h` : "",
    notice.text && `: ${notice.text}`,
  ];
  const ending = notice.kind !== "closure" ? "End" : notice.state === "scheduled" ? "Call off" : "Reopen";
  const days =
    repeat?.days.length === 7 ? "day" : repeat?.days.map((day) => day[0].toUpperCase() + day.slice(1)).join(", ");
  return html(
    "div",
    { class: { scheduled: "card quiet", "on its way": "card", "in force": "card held" }[notice.state] },
    html(
      "p",
      {},
      html("b", {}, title),
      html("br"),
      button(notice.where, () => app.map.showLinks(notice.links), { class: "link" }),
    ),
    html(
      "p",
      {},
      fromTo(notice.next, time),
      repeat && `, and every ${days} until ${when(notice.end, time)}`,
      ". ",
      progress(notice),
    ),
    html(
      "p",
      {},
      button(
        repeat ? "End them all" : ending,
        app.action(() => request("DELETE", path)),
      ),
      !repeat &&
        button(
          "Extend 1 h",
          app.action(() => request("PATCH", path, { extend_s: 3600 })),
        ),
      button("Edit", () => app.open("closing", { editing: notice })),
    ),
  );
}

/** @type {(app: App) => Panel} */
export function messagesPanel(app) {
  const { time, incidents } = app.status;
  const notices = [...app.notices].sort((a, b) => a.next.start - b.next.start);
  const detected = incidents.map(({ link, since }) =>
    html(
      "div",
      { class: "card" },
      html("p", {}, html("b", {}, "Detected incident"), html("br"), app.linkLabel(link)),
      note(`Nothing has come out. Found ${duration(time - since)} ago.`),
    ),
  );
  const content = [
    html("h3", {}, "Now and to come"),
    detected,
    notices.map((notice) => noticeCard(app, notice)),
    !(notices.length + detected.length) && note("None."),
  ];
  return { content, highlight: app.picked.link ? [app.picked.link] : [] };
}
