// The console: what is selected, and keeping the map and the panel up to date.

import { get, request } from "./api.js";
import { closingForm, closingPanel, stretchTo } from "./closing.js";
import { detailsPanel } from "./details.js";
import { byId, clockTime, duration, html, withCommas } from "./dom.js";
import { RoadMap } from "./map.js";
import { messageForm, messagesPanel } from "./messages.js";
import { pastForm, pastPanel } from "./past.js";
import { placedPanel } from "./placing.js";
import { routeForm, routePanel } from "./route.js";
import { startSearch } from "./search.js";
import { MARKS } from "./symbols.js";
import { setZone } from "./times.js";
import { alarmsPanel, boardsForm, boardsPanel } from "./upkeep.js";

// A tab's form stays as the user has typed it, while the rest is made anew.
/** @type {Record<Tab, { panel: (app: App) => Panel | Promise<Panel>, form?: (app: App) => Child, under?: Tab }>} */
const TABS = {
  look: { panel: detailsPanel },
  route: { panel: routePanel, form: routeForm },
  messages: { panel: messagesPanel, form: messageForm },
  past: { panel: pastPanel, form: pastForm },
  alarms: { panel: alarmsPanel },
  boards: { panel: boardsPanel, form: boardsForm },
  closing: { panel: closingPanel, form: closingForm, under: "messages" },
  placed: { panel: placedPanel, under: "boards" },
};
const TAB_NAMES = /** @type {Tab[]} */ (Object.keys(TABS)).filter((tab) => !TABS[tab].under);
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
/** @type {Panel["past"]} */
let past;
/** What takes the next place that is picked. @type {((picked: Picked) => void) | null} */
let onPlace = null;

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

app.refill = () => fillPanel().catch(showProblem);
app.streetsOf = (links) =>
  links
    .map(app.linkName)
    .filter((name, n, all) => name !== all[n - 1])
    .join(" → ");

app.open = (tab, changes = {}) => {
  Object.assign(app, changes, { tab });
  const under = TABS[tab].under ?? tab;
  for (const name of TAB_NAMES) byId(`tab-${name}`).setAttribute("aria-current", String(name === under));
  [byId("past").hidden, byId("forecast").hidden] = [tab !== "past", tab === "past"];
  const panel = byId("panel");
  const hadFocus = panel.contains(document.activeElement);
  panelBody = html("div");
  panel.replaceChildren(html("div", {}, TABS[tab].form?.(app)), panelBody);
  panel.scrollTop = 0;
  if (hadFocus) panel.focus();
  app.refill();
};

app.showBoard = (board) => {
  const { beacons, signs, signals } = app.network;
  const link = [...beacons, ...signs].find(({ id }) => id === board)?.link;
  app.map.showLinks(link ? [link] : (signals.find((signal) => signal.board === board)?.stages.flat() ?? []));
  app.open("look", { picked: { board } });
};

app.askForPlace = (question, then) => {
  onPlace = then;
  byId("question").textContent = question;
  byId("asking").hidden = !then;
};

async function fillPanel() {
  const thisFill = ++latestFill;
  const made = await TABS[app.tab].panel(app);
  if (thisFill !== latestFill) return;
  const body = html("div", {}, made.content);
  if (!panelBody.firstChild || !(pointerIsDown || body.isEqualNode(panelBody.firstChild))) {
    const focused = [...panelBody.querySelectorAll("button")].findIndex((one) => one.matches(":focus"));
    panelBody.replaceChildren(body);
    body.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
  }
  const { highlight = [], thinHighlight = false, layers = [], pins = [] } = made;
  Object.assign(app.map, { highlight, thinHighlight, layers, pins: pins.filter((id) => app.map.index.has(id)) });
  past = made.past;
  showNotices();
  await updateTimes();
}

async function updateTimes() {
  const version = past ? String(past.clock) : `${app.status.looked} ${app.aheadS}`;
  if (version === timesVersion) return;
  timesVersion = version;
  const asked = past ? get("history/times", { clock: version }) : get("times", { ahead_s: String(app.aheadS) });
  asked.catch(() => (timesVersion = ""));
  const { seconds } = await asked;
  if (version !== timesVersion) return;
  app.map.seconds = seconds;
  app.map.showVehicles = !(past || app.aheadS);
  app.map.draw();
}

// One mark for each street of a notice, and a closure's links in black.
function showNotices() {
  const { status, map } = app;
  const time = status.time + app.aheadS;
  const notices = past?.notices ?? [
    ...status.incidents.map(({ link }) => ({ kind: "incident", links: [link] })),
    ...app.notices.filter(({ next }) => next.start <= time && time < next.end),
  ];
  map.closed = notices.flatMap(({ kind, links }) => (kind === "closure" ? links : []));
  map.marks = notices.flatMap(({ kind, links }) => {
    const draw = kind === "closure" || kind === "incident" ? MARKS[kind] : MARKS.message;
    const shortestFirst = [...links].sort((a, b) => map.spanM[map.indexOf(a)] - map.spanM[map.indexOf(b)]);
    return [...new Map(shortestFirst.map((link) => [app.linkName(link), { draw, link }])).values()];
  });
  map.refresh();
}

async function readStatus() {
  [app.status, app.notices] = await Promise.all([get("status", { watch: "true" }), get("notices")]);
  const { status, map } = app;
  if (status.revision !== app.network.revision) {
    app.network = map.network = await get("network");
    setZone(app.network.timezone);
    map.draw();
  }
  map.needingAttention = new Set([...status.silent, ...status.alarms.flatMap((alarm) => alarm.board ?? [])]);
  map.stages = status.stages;
  byId("tab-alarms").textContent = status.alarms.length ? `Alarms (${status.alarms.length})` : "Alarms";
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
  await fillPanel();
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
  const { link } = picked;
  if (onPlace) {
    if (!link) return;
    onPlace(picked);
    app.askForPlace("", null);
  } else if (app.tab === "closing") {
    if (link && stretchTo(link)) app.refill();
    else if (link && !app.editing) app.open("closing", { picked });
  } else if (app.tab !== "route") app.open(app.tab === "messages" ? "messages" : "look", { picked });
  else if (picked.link)
    app.open("route", { routeEnds: app.routeEnds.length === 1 ? [...app.routeEnds, picked.link] : [picked.link] });
}

async function start() {
  app.network = await get("network");
  document.title = `Fingerpost: ${app.network.name}`;
  byId("site").textContent = app.network.name;
  byId("credit").hidden = !app.network.osm;
  setZone(app.network.timezone);
  app.map = new RoadMap(app.network, onPick);
  if (!app.map.placed.length)
    showText("story", "This network has no coordinates, so there is no map. Type link ids under Route.");
  await readStatus();
  for (const name of TAB_NAMES) byId(`tab-${name}`).onclick = () => app.open(name);
  app.open("look");
  startSearch(app);
  byId("cancel").onclick = () => app.askForPlace("", null);
  addEventListener("keydown", (event) => event.key === "Escape" && app.askForPlace("", null));
  addEventListener("pointerdown", (event) => (pointerIsDown = panelBody.contains(/** @type {Node} */ (event.target))));
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (pointerIsDown = false));
  aheadSlider.oninput = () => {
    app.aheadS = 60 * Number(aheadSlider.value);
    byId("when").textContent = app.aheadS ? `In ${duration(app.aheadS)?.replace(" 0 s", "")}` : "Now";
  };
  aheadSlider.onchange = () => update().catch(showProblem);
  poll(STATUS_MS, update);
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
