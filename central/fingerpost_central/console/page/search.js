// The search box: a street, a corner, coordinates or a link's id.

import { get } from "./api.js";
import { byId, html } from "./dom.js";

const SUGGESTIONS = 12;

/** @param {App} app */
export function startSearch(app) {
  const input = /** @type {HTMLInputElement} */ (byId("find"));
  const names = [...new Set(app.network.links.name)].filter(Boolean).sort();
  input.oninput = () => {
    const typed = input.value.toLowerCase();
    const fitting = names.filter((name) => name.toLowerCase().includes(typed)).slice(0, SUGGESTIONS);
    byId("streets").replaceChildren(...fitting.map((value) => html("option", { value })));
  };
  const find = app.action(async () => {
    const { link, links } = await get("place", { text: input.value });
    app.map.showLinks(links);
    app.map.onPick({ link });
  });
  byId("search").onsubmit = (event) => {
    event.preventDefault();
    find();
  };
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    input.select();
  });
}
