// Closing a road, or editing a closure: where and when, and what that would do before it is done.

import { request } from "./api.js";
import { button, duration, field, form, html, note } from "./dom.js";
import { CLOSED, CUT_OFF } from "./symbols.js";
import { DAY_S, daysAfter, localDate, localTime } from "./times.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const MOST_NAMES = 8;

/** Where the form says to close, as the API takes it. @type {() => object} */
let place = () => ({});
/** @type {() => object} */
let period = () => ({});
/** Takes in a link that is clicked, if it is on the same street. @type {(link: string) => boolean} */
export let stretchTo = () => false;
/** @type {{ asked: string, answer: Promise<Api.Preview> } | null} */
let preview = null;

/** A street's junctions in order along it, each with the street that it meets. @param {App} app @param {string} street */
function junctionsOf(app, street) {
  const { name, from, to, shape } = app.network.links;
  /** @type {Map<string, { xy: number[], across: string }>} */
  const found = new Map();
  for (const [at, own] of name.entries()) {
    if (own !== street) continue;
    found.set(from[at], { xy: shape[at].slice(0, 2), across: "" });
    found.set(to[at], { xy: shape[at].slice(-2), across: "" });
  }
  for (const [at, other] of name.entries())
    for (const end of [found.get(from[at]), found.get(to[at])]) if (end && other !== street) end.across ||= other;
  const ends = [...found.entries()];
  /** @param {number[]} xy */
  const byDistanceFrom = (xy) =>
    ends.sort(
      ([, a], [, b]) => Math.hypot(a.xy[0] - xy[0], a.xy[1] - xy[1]) - Math.hypot(b.xy[0] - xy[0], b.xy[1] - xy[1]),
    );
  byDistanceFrom(byDistanceFrom(ends[0][1].xy)[ends.length - 1][1].xy);
  return ends.map(([id, { across }], n) => ({
    id,
    label: across || (n && n < ends.length - 1 ? `junction ${n + 1} of ${ends.length}` : "its end"),
  }));
}

/** @param {App} app @param {string} link */
function placeFields(app, link) {
  const { name, from, to } = app.network.links;
  const at = app.map.indexOf(link);
  const both = html("input", { type: "checkbox", name: "both", checked: "" });
  const direction = html("label", { class: "tick" }, both, "Both directions");
  if (!name[at] || from[at] === to[at]) {
    const links = new Set([link]);
    place = () => ({ links: [...links], both_directions: both.checked });
    stretchTo = (other) => Boolean(links.delete(other) || links.add(other)) && links.size > 0;
    return [note("Click more roads to close them too."), direction];
  }
  const junctions = junctionsOf(app, name[at]);
  const ends = [from[at], to[at]].map((value, n) => {
    const options = junctions.map(({ id, label }) => html("option", { value: id }, label));
    return Object.assign(html("select", { name: n ? "to" : "from" }, options), { value });
  });
  const whole = html("input", { type: "checkbox", name: "whole" });
  whole.onchange = () => {
    for (const input of [...ends, both]) input.disabled = whole.checked;
  };
  place = () =>
    whole.checked
      ? { street: name[at] }
      : { street: name[at], between: ends.map((end) => end.value), both_directions: both.checked };
  stretchTo = (other) => {
    const more = app.map.indexOf(other);
    if (name[more] !== name[at]) return false;
    const places = [from[more], to[more]].map((id) => junctions.findIndex((junction) => junction.id === id));
    const [first, last] = [...ends].sort((a, b) => a.selectedIndex - b.selectedIndex);
    first.selectedIndex = Math.min(first.selectedIndex, ...places);
    last.selectedIndex = Math.max(last.selectedIndex, ...places);
    return true;
  };
  return [
    field("From", ends[0]),
    field("To", ends[1]),
    html("p", {}, direction, html("label", { class: "tick" }, whole, "The whole street")),
  ];
}

/** @param {App} app @param {Api.Notice | undefined} old */
function periodFields(app, old) {
  const now = app.status.time;
  const tomorrow = daysAfter(localDate(now), 1);
  const lengthS = old && (old.repeat?.duration_s ?? old.end - old.start);
  /** @param {string} name @param {string} type @param {string} value */
  const input = (name, type, value) => html("input", { name, type, value, required: "" });
  const start = input("start", "datetime-local", old ? localTime(old.start) : `${tomorrow}T06:00`);
  const end = input("end", "datetime-local", localTime(old && lengthS ? old.start + lengthS : now + DAY_S));
  const until = input(
    "until",
    "date",
    old?.repeat ? localDate(old.end - old.repeat.duration_s) : daysAfter(tomorrow, 27),
  );
  const text = html("input", { name: "text", maxlength: 58, value: old?.text ?? "", placeholder: "Shown to drivers" });
  const days = DAYS.map((value) =>
    Object.assign(html("input", { type: "checkbox", value }), { checked: old?.repeat?.days.includes(value) ?? true }),
  );
  const choices = { now: "Now", later: "At a set time", repeat: "On some days each week" };
  const options = Object.entries(choices).map(([value, words]) => html("option", { value }, words));
  const kind = html("select", { name: "when" }, options);
  kind.value = old ? (old.repeat ? "repeat" : "later") : "now";
  const starting = field("Start", start);
  const ticks = days.map((day) =>
    html("label", { class: "tick" }, day, day.value[0].toUpperCase() + day.value.slice(1)),
  );
  const repeating = html("div", {}, html("p", {}, ticks), field("Last day", until));
  const show = () => {
    [starting.hidden, repeating.hidden] = [kind.value === "now", kind.value !== "repeat"];
  };
  kind.onchange = () => {
    if (!old && end.value === end.defaultValue && kind.value !== "now") end.value = `${tomorrow}T10:00`;
    show();
  };
  show();
  period = () => ({
    start: starting.hidden ? null : start.value,
    end: end.value,
    text: text.value,
    repeat: repeating.hidden
      ? null
      : { days: days.filter((day) => day.checked).map((day) => day.value), until: until.value },
  });
  return [field("When", kind), starting, field("End", end), repeating, field("Reason", text)];
}

/** @param {App} app */
export function closingForm(app) {
  const [old, link] = [app.editing, app.picked.link ?? ""];
  if (old) [place, stretchTo] = [() => ({ links: old.links }), () => false];
  preview = null;
  const confirm = app.action(async () => {
    const body = { ...place(), ...period() };
    await (old ? request("PATCH", `notices/${old.id}`, body) : request("POST", "closures", body));
    app.open("messages", { picked: {} });
  });
  const made = form(
    confirm,
    html("h2", {}, old ? `Edit: ${old.where}` : `Close ${app.linkName(link)}`),
    !old && placeFields(app, link),
    periodFields(app, old),
    note(`Times are ${app.network.timezone}.`),
  );
  made.id = "closure";
  made.addEventListener("change", () => app.refill());
  return made;
}

/** @type {(app: App) => Promise<Panel>} */
export async function closingPanel(app) {
  // The buttons come after what the closure would do, so that it is seen first.
  const confirm = html("button", { class: "main", form: "closure" }, app.editing ? "Save" : "Confirm closure");
  const buttons = html(
    "p",
    {},
    confirm,
    button("Cancel", () => app.open(app.editing ? "messages" : "look")),
  );
  if (app.editing && app.editing.kind !== "closure") return { content: buttons, highlight: app.editing.links };
  const body = { ...place(), ...period(), text: "" };
  const [asked, path] = [JSON.stringify(body), `closures/preview?instead_of=${app.editing?.id ?? 0}`];
  if (preview?.asked !== asked) preview = { asked, answer: request("POST", path, body) };
  const seen = await preview.answer.catch((/** @type {Error} */ error) => error);
  if (seen instanceof Error) return { content: [html("p", { class: "card" }, seen.message), buttons] };
  const lost = [...new Set(seen.cut_off.map(app.linkName))];
  const more = lost.length > MOST_NAMES ? ` and ${lost.length - MOST_NAMES} more` : "";
  const content = [
    html("h3", { id: "closing" }, seen.where),
    lost.length
      ? html("p", { class: "card" }, html("b", {}, "This cuts off "), `${lost.slice(0, MOST_NAMES).join(", ")}${more}.`)
      : html("p", {}, "Nothing else is cut off."),
    seen.diversions.map((way) =>
      html("p", {}, html("b", {}, `Diversion, ${duration(way.extra_s)} longer: `), app.streetsOf(way.links)),
    ),
    !seen.diversions.length && note("There is no way round for through traffic."),
    buttons,
  ];
  const layers = [
    { links: seen.cut_off, colour: CUT_OFF },
    { links: seen.links, colour: CLOSED },
  ];
  return { content, highlight: seen.diversions.flatMap((way) => way.links), layers };
}
