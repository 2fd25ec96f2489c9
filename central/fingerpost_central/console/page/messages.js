// The Messages and Maintenance tabs.

import { request } from "./api.js";
import { button, count, duration, field, html, note } from "./dom.js";

const KINDS = { warning: "Warning", speed_limit: "Speed limit", incident: "Incident", closure: "Closure", notice: "Notice" };
const MOST_ALARMS = 200;

export function messageForm(app) {
  const link = app.picked.link;
  if (!link) return [html("h2", {}, "Messages to drivers"), note("Click a road to post one there.")];
  const number = (name, value, max) => html("input", { name, type: "number", value, min: 0, max, required: "" });
  const speed = field("km/h", number("speed", 30, 200));
  speed.hidden = true;
  const kinds = Object.entries(KINDS).map(([value, name]) => html("option", { value }, name));
  const kind = html("select", { name: "kind", onchange: () => (speed.hidden = kind.value !== "speed_limit") }, kinds);
  const post = app.action(() => {
    const { text, reach, minutes, speed: limit } = form.elements;
    const speed_kmh = speed.hidden ? 0 : Number(limit.value);
    return request("POST", "notices", { kind: kind.value, links: [link], text: text.value, speed_kmh, reach_m: Number(reach.value), duration_s: 60 * minutes.value });
  });
  const onsubmit = (event) => {
    event.preventDefault();
    post();
  };
  const form = html(
    "form", { onsubmit },
    html("h2", {}, `A message for ${app.label(link)}`),
    field("Kind", kind), speed, field("Text", html("input", { name: "text", maxlength: 58 })),
    field("From (m)", number("reach", 1000, 100000)), field("For (min)", number("minutes", 60, 500000)),
    html("button", { class: "main" }, "Post"),
  );
  return form;
}

export function messages(app) {
  const { time, incidents } = app.status;
  const card = (title, links, ...more) => html("div", { class: "card" }, html("p", {}, html("b", {}, title), html("br"), links.slice(0, 3).map(app.label).join(", ")), more);
  const posted = app.notices.map((notice) => card(
    [KINDS[notice.kind], notice.speed_kmh ? ` ${notice.speed_kmh} km/h` : "", notice.text && `: ${notice.text}`].join(""),
    notice.links,
    html("p", {}, button("End", app.action(() => request("DELETE", `notices/${notice.id}`))),
      notice.start > time ? `starts in ${duration(notice.start - time)}` : `${duration(notice.end - time)} left`),
  ));
  const detected = incidents.map(({ link, since }) => card("Detected incident", [link], note(`Nothing has come out. Found ${duration(time - since)} ago.`)));
  const content = [html("h3", {}, "In force"), posted, detected, posted.length + detected.length ? null : note("None.")];
  return { content, highlight: app.picked.link ? [app.picked.link] : [] };
}

export function alarms(app) {
  const { alarms: open, boards, boards_up: up } = app.status;
  const card = (alarm) => html(
    "div", { class: "card" },
    html("p", {}, html("b", {}, alarm.subject), html("br"), alarm.cause), note(alarm.cure),
    alarm.board && html("p", {}, button("Show", () => app.open("look", { picked: { board: alarm.board } }))),
  );
  const title = open.length ? `${count(open.length)} ${open.length === 1 ? "alarm" : "alarms"}` : "No alarms";
  return { content: [html("h2", {}, title), note(`${count(up)} of ${count(boards)} boards answer.`), open.slice(0, MOST_ALARMS).map(card)] };
}
