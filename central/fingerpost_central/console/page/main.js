// The console: what is selected, and keeping the map and the panel up to date.

import { get, request } from "./api.js";
import { byId, clock, count, duration, html } from "./dom.js";
import { look } from "./look.js";
import { RoadMap } from "./map.js";
import { alarms, messageForm, messages } from "./messages.js";
import { route, routeForm } from "./route.js";

// A tab's form stays as the user has typed it, while the rest is made anew.
const TABS = { look: [look], route: [route, routeForm], messages: [messages, messageForm], alarms: [alarms] };
const STATUS_MS = 2000;
const VEHICLES_MS = 250;
const PROBLEM_MS = 8000;

const app = { tab: "look", picked: {}, ends: [], aheadS: 0, notices: [] };
let [live, latest, problemTimer, timesFor, pressing] = [html("div"), 0, 0, "", false];

function tell(error) {
  Object.assign(byId("problem"), { textContent: error.message, hidden: false });
  clearTimeout(problemTimer);
  problemTimer = setTimeout(() => (byId("problem").hidden = true), PROBLEM_MS);
}

app.name = (id) => app.network.links.name[app.map.index.get(id)] || id;
app.label = (id) => (app.name(id) === id ? `Link ${id}` : `${app.name(id)} (${id})`);
app.action = (work) => () => work().then(update).catch(tell);

app.open = (tab, changes = {}) => {
  Object.assign(app, changes, { tab });
  for (const name of Object.keys(TABS)) byId(`tab-${name}`).setAttribute("aria-current", name === tab);
  live = html("div");
  byId("panel").replaceChildren(html("div", {}, TABS[tab][1]?.(app)), live);
  fillPanel().catch(tell);
};

async function fillPanel() {
  const turn = ++latest;
  const { content, highlight = [], thin = false, pins = [] } = await TABS[app.tab][0](app);
  if (turn !== latest) return;
  const made = html("div", {}, [content].flat(3));
  if (!live.firstChild || !(pressing || made.isEqualNode(live.firstChild))) live.replaceChildren(made);
  Object.assign(app.map, { highlight, thin, pins: pins.filter((id) => app.map.index.has(id)) }).refresh();
}

async function updateTimes() {
  const wanted = `${app.status.looked} ${app.aheadS}`;
  if (wanted === timesFor) return;
  timesFor = wanted;
  const { seconds, ahead_s } = await get("times", { ahead_s: app.aheadS });
  if (ahead_s === app.aheadS) Object.assign(app.map, { seconds, showVehicles: !ahead_s }).draw();
}

async function readStatus() {
  [app.status, app.notices] = await Promise.all([get("status"), get("notices")]);
  const { status, map } = app;
  const then = status.time + app.aheadS;
  const mark = (kind) => (kind === "closure" || kind === "incident" ? kind : "message");
  map.ailing = new Set([...status.silent, ...status.alarms.map((alarm) => alarm.board).filter(Boolean)]);
  map.marks = [
    ...status.incidents.map(({ link }) => ["incident", link]),
    ...app.notices.filter((n) => n.start <= then && then < n.end).flatMap((n) => n.links.map((link) => [mark(n.kind), link])),
  ];
  byId("tab-alarms").textContent = status.alarms.length ? `Maintenance (${status.alarms.length})` : "Maintenance";
  byId("figures").textContent = [
    clock(status.local_clock), `${count(status.boards_up)} of ${count(status.boards)} boards up`,
    `${count(status.uplinks_stored)} uplinks`,
    // The rate is 0 until it has been measured.
    ...(status.guidance_rate ? [`${Math.round(100 * status.guidance_rate)}% equipped`] : []),
  ].join(" · ");
}

async function update() {
  await readStatus();
  await Promise.all([updateTimes(), fillPanel()]);
}

async function updateVehicles() {
  const { vehicles, story, speed, paused } = await get("demo");
  app.map.setVehicles(vehicles, VEHICLES_MS + 30);
  if (story) Object.assign(byId("story"), { textContent: story, hidden: false });
  byId("pause").textContent = paused ? "Play" : "Pause";
  if (document.activeElement !== byId("speed")) byId("speed").value = speed;
  app.paused = paused;
}

// The next call waits for the last, so a slow central is never asked twice at once.
async function every(ms, work) {
  for (;;) {
    await new Promise((done) => setTimeout(done, ms));
    if (!document.hidden) await work().catch(tell);
  }
}

function onPick(picked) {
  if (app.tab !== "route") app.open(app.tab === "messages" ? "messages" : "look", { picked });
  else if (picked.link) app.open("route", { ends: app.ends.length === 1 ? [...app.ends, picked.link] : [picked.link] });
}

async function start() {
  app.network = await get("network");
  document.title = `Fingerpost: ${app.network.name}`;
  byId("site").textContent = app.network.name;
  app.map = new RoadMap(app.network, onPick);
  if (!app.map.placed.length) Object.assign(byId("story"), { textContent: "This network has no coordinates, so there is no map. Type link ids under Route.", hidden: false });
  await readStatus();
  for (const name of Object.keys(TABS)) byId(`tab-${name}`).onclick = () => app.open(name);
  app.open("look");
  addEventListener("pointerdown", () => (pressing = true));
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (pressing = false));
  byId("ahead").oninput = () => {
    app.aheadS = 60 * byId("ahead").value;
    byId("when").textContent = app.aheadS ? `In ${duration(app.aheadS).replace(" 0 s", "")}` : "Now";
  };
  byId("ahead").onchange = () => update().catch(tell);
  every(STATUS_MS, update);
  await updateTimes();
  if (!app.network.emulated) return;
  const pace = (paused) => request("PUT", "demo", { speed: Number(byId("speed").value), paused }).catch(tell);
  byId("pace").hidden = false;
  byId("pause").onclick = () => pace(!app.paused);
  byId("speed").onchange = () => pace(app.paused);
  every(VEHICLES_MS, updateVehicles);
}

window.fingerpost = app;
start().catch((error) => Object.assign(byId("problem"), { textContent: error.message, hidden: false }));
