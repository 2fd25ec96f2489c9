// The Route tab: between two places, now or later.

import { get, hasToken, request } from "./api.js";
import { duration, field, form, html, note } from "./dom.js";

/** @param {App} app */
export function routeForm(app) {
  const inputs = ["from", "to"].map((name, n) =>
    html("input", {
      name,
      value: app.linkName(app.routeEnds[n] ?? ""),
      placeholder: "Click the map, or type a street",
      required: "",
    }),
  );
  return form(
    () =>
      app.open("route", {
        routeEnds: inputs.map((input, n) => (input.value === input.defaultValue ? app.routeEnds[n] : input.value)),
      }),
    html("h2", {}, "Plan a route"),
    field("From", inputs[0]),
    field("To", inputs[1]),
    html("button", {}, "Find"),
  );
}

/** @type {(app: App) => Promise<Panel>} */
export async function routePanel(app) {
  const [from, to] = app.routeEnds;
  if (!to) return { content: note(from ? "Now click where to." : "Click where from."), pins: app.routeEnds };
  const found = await get("route", { from, to, ahead_s: String(app.aheadS) });
  if (!found.links.length) return { content: html("p", { class: "big", id: "route-time" }, "No open route") };
  const content = [
    html("p", { class: "big", id: "route-time" }, duration(found.seconds)),
    note(
      `Nine trips in ten: ${duration(found.low_s)} to ${duration(found.high_s)}. ${(found.length_m / 1000).toFixed(1)} km, leaving ${app.aheadS ? `in ${duration(app.aheadS)}` : "now"}.`,
    ),
    html("p", { id: "route-links" }, app.streetsOf(found.links)),
    await beaconReply(app, found.links),
  ];
  return { content, highlight: found.links, pins: [found.links[0], ...found.links.slice(-1)] };
}

/** @param {App} app @param {string[]} links */
async function beaconReply(app, links) {
  const beacon = links.map((id) => app.network.beacons.find((board) => board.link === id)).find(Boolean);
  if (!beacon || !app.network.emulated || !hasToken() || app.aheadS) return null;
  /** @type {Api.BeaconReply} */
  const answer = await request("POST", "demo/ask", { beacon: beacon.id, to: links.at(-1) });
  return [
    html("h3", {}, `A vehicle passing beacon ${beacon.id} shows`),
    html("p", { class: "display" }, answer.display.replaceAll(" | ", "\n")),
    html("p", { class: "faint", id: "reply-links" }, `Its IR reply: ${answer.links.join(", ") || "no route"}`),
  ];
}
