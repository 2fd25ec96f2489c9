// The console: what is selected, and keeping the map and the panel up to date.

import { get, request } from "./api.js";
import { detailsPanel } from "./details.js";
import { byId, clockTime, duration, html, withCommas } from "./dom.js";
import { RoadMap } from "./map.js";
import { alarmsPanel, messageForm, messagesPanel } from "./messages.js";
import { routeForm, routePanel } from "./route.js";
import { MARKS } from "./symbols.js";

// A tab's form stays as the user has typed it, while the rest is made anew.
/** @type {Record<Tab, { panel: (app: App) => Panel | Promise<Panel>, form?: (app: App) => Child }>} */
const TABS = {
  look: { panel: detailsPanel },
  route: { panel: routePanel, form: routeForm },
  messages: { panel: messagesPanel, form: messageForm },
  alarms: { panel: alarmsPanel },
};
const TAB_NAMES = /** @type {Tab[]} */ (Object.keys(TABS));
const STATUS_MS = 2000;
const VEHICLES_MS = 250;
const PROBLEM_MS = 8000;

// `start` fills in the rest before anything reads it.
const app = /** @type {App} */ ({ tab: "look", picked: {}, aheadS: 0 });
app.routeEnds = [];
app.attached = [];
const speedMenu = /** @type {HTMLSelectElement} */ (byId("speed"));
const aheadSlider = /** @type {HTMLInputElement} */ (byId("ahead"));
let panelBody = html("div");
let latestFill = 0;
let problemTimer = 0;
let timesVersion = "";
let pointerIsDown = false;

/** @param {string} id @param {string} textContent */
const showText = (id, textContent) => Object.assign(byId(id), { textContent, hidden: false });

/** @param {Error} error */
function showProblem(error) {
  showText("problem", error.message);
  clearTimeout(problemTimer);
  problemTimer = setTimeout(() => (byId("problem").hidden = true), PROBLEM_MS);
}

app.linkName = (id) => app.network.links.name[app.map.indexOf(id)] || id;
app.linkLabel = (id) => (app.linkName(id) === id ? `Link ${id}` : `${app.linkName(id)} (${id})`);
app.action = (work) => () => work().then(update).catch(showProblem);

app.open = (tab, changes = {}) => {
  Object.assign(app, changes, { tab });
  for (const name of TAB_NAMES) byId(`tab-${name}`).setAttribute("aria-current", String(name === tab));
  panelBody = html("div");
  byId("panel").replaceChildren(html("div", {}, TABS[tab].form?.(app)), panelBody);
  fillPanel().catch(showProblem);
};

async function fillPanel() {
  const thisFill = ++latestFill;
  const { content, highlight = [], thinHighlight = false, pins = [] } = await TABS[app.tab].panel(app);
  if (thisFill !== latestFill) return;
  const body = html("div", {}, content);
  if (!panelBody.firstChild || !(pointerIsDown || body.isEqualNode(panelBody.firstChild)))
    panelBody.replaceChildren(body);
  app.map.highlight = highlight;
  app.map.thinHighlight = thinHighlight;
  app.map.pins = pins.filter((id) => app.map.index.has(id));
  app.map.refresh();
}

async function updateTimes() {
  const version = `${app.status.looked} ${app.aheadS}`;
  if (version === timesVersion) return;
  timesVersion = version;
  const { seconds, ahead_s } = await get("times", { ahead_s: String(app.aheadS) });
  if (ahead_s !== app.aheadS) return;
  app.map.seconds = seconds;
  app.map.showVehicles = !ahead_s;
  app.map.draw();
}

async function readStatus() {
  [app.status, app.notices] = await Promise.all([get("status"), get("notices")]);
  const { status, map } = app;
  const shownTime = status.time + app.aheadS;
  map.needingAttention = new Set([...status.silent, ...status.alarms.flatMap((alarm) => alarm.board ?? [])]);
  map.marks = status.incidents.map(({ link }) => ({ draw: MARKS.incident, link }));
  for (const { kind, links, start, end } of app.notices) {
    const draw = kind === "closure" || kind === "incident" ? MARKS[kind] : MARKS.message;
    if (start <= shownTime && shownTime < end) map.marks.push(...links.map((link) => ({ draw, link })));
  }
  byId("tab-alarms").textContent = status.alarms.length ? `Maintenance (${status.alarms.length})` : "Maintenance";
  byId("figures").textContent = [
    clockTime(status.local_clock),
    `${withCommas(status.boards_up)} of ${withCommas(status.boards)} boards up`,
    `${withCommas(status.uplinks_stored)} uplinks`,
    // The rate is 0 until it has been measured.
    ...(status.guidance_rate ? [`${Math.round(100 * status.guidance_rate)}% equipped`] : []),
  ].join(" · ");
}

async function update() {
  await readStatus();
  await Promise.all([updateTimes(), fillPanel()]);
}

async function updateVehicles() {
  const { vehicles, story, speed, paused, attached } = await get("demo");
  app.attached = attached;
  app.map.real = new Set(attached.map((board) => board.id));
  app.map.setVehicles(vehicles, VEHICLES_MS + 30);
  if (story) showText("story", story);
  byId("pause").textContent = paused ? "Play" : "Pause";
  if (document.activeElement !== speedMenu) speedMenu.value = String(speed);
  app.paused = paused;
}

// The next call waits for the last, so a slow central is never asked twice at once.
/** @param {number} ms @param {() => Promise<void>} work */
async function poll(ms, work) {
  for (;;) {
    await new Promise((done) => setTimeout(done, ms));
    if (!document.hidden) await work().catch(showProblem);
  }
}

/** @param {Picked} picked */
function onPick(picked) {
  if (app.tab !== "route") app.open(app.tab === "messages" ? "messages" : "look", { picked });
  else if (picked.link)
    app.open("route", { routeEnds: app.routeEnds.length === 1 ? [...app.routeEnds, picked.link] : [picked.link] });
}

async function start() {
  app.network = await get("network");
  document.title = `Fingerpost: ${app.network.name}`;
  byId("site").textContent = app.network.name;
  app.map = new RoadMap(app.network, onPick);
  if (!app.map.placed.length)
    showText("story", "This network has no coordinates, so there is no map. Type link ids under Route.");
  await readStatus();
  for (const name of TAB_NAMES) byId(`tab-${name}`).onclick = () => app.open(name);
  app.open("look");
  addEventListener("pointerdown", () => (pointerIsDown = true));
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (pointerIsDown = false));
  aheadSlider.oninput = () => {
    app.aheadS = 60 * Number(aheadSlider.value);
    byId("when").textContent = app.aheadS ? `In ${duration(app.aheadS)?.replace(" 0 s", "")}` : "Now";
  };
  aheadSlider.onchange = () => update().catch(showProblem);
  poll(STATUS_MS, update);
  await updateTimes();
  if (!app.network.emulated) return;
  const setPace = (paused = false) =>
    request("PUT", "demo", { speed: Number(speedMenu.value), paused }).catch(showProblem);
  byId("pace").hidden = false;
  byId("pause").onclick = () => setPace(!app.paused);
  speedMenu.onchange = () => setPace(app.paused);
  poll(VEHICLES_MS, updateVehicles);
}

Object.assign(window, { fingerpost: app }); // for the browser tests
start().catch((error) => showText("problem", error.message));
