// The details of the link, board or junction that was clicked, or else the legend: the Look tab.

import { get, hasToken } from "./api.js";
import { attachedButtons, attachedSection } from "./attached.js";
import { planBar, timeChart } from "./charts.js";
import { button, duration, factTable, html, note, table, withCommas } from "./dom.js";
import { measuresSection } from "./measures.js";
import { noticeCard } from "./messages.js";
import { addOnLink, addSignal, boardChanges } from "./placing.js";
import { CONGESTION_LEVELS, CUT_OFF, GREEN, MARKS } from "./symbols.js";

/** @type {(app: App) => Promise<Panel>} */
export async function detailsPanel(app) {
  const { link, board, junction } = app.picked;
  if (board) return boardPanel(app, await get(`boards/${board}`));
  if (junction) return junctionPanel(app, await get("junction", { id: junction }));
  return link ? linkPanel(app, await get("link", { id: link })) : legendPanel(app);
}

/** @param {Mark} draw */
function swatch(draw) {
  const canvas = html("canvas", { width: 75, height: 50 });
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.scale(2.2, 2.2);
  draw(pen, 17, 12);
  return canvas;
}

/** @type {(app: App) => Panel} */
function legendPanel(app) {
  /** @type {(level: { colour: string, width: number }) => Mark} */
  const road =
    ({ colour, width }) =>
    (pen) => {
      pen.fillStyle = colour;
      pen.fillRect(2, 12 - 2 * width, 30, 4 * width);
    };
  /** @type {(name: string, draw: Mark) => Child} */
  const key = (name, draw) => [swatch(draw), html("span", {}, name)];
  const keys = [
    app.network.emulated && [key("Guided vehicle", MARKS.guided), key("Other vehicle", MARKS.unguided)],
    CONGESTION_LEVELS.map((level) => key(level.name, road(level))),
    key("Beacon", MARKS.beacon),
    app.attached.length > 0 && key("Real board", MARKS.real),
    key("Needs attention", MARKS.needsAttention),
    key("Signal", MARKS.signal),
    key("Its stage, as last heard", MARKS.stage),
    key("Green in that stage", road({ colour: GREEN, width: 1.5 })),
    key("Sign", MARKS.sign),
    key("Incident", MARKS.incident),
    key("Closed", MARKS.closure),
    key("Would be cut off", road({ colour: CUT_OFF, width: 1.5 })),
    key("Message", MARKS.message),
  ];
  const content = [
    html("h2", {}, "Beacons tell drivers the fastest way"),
    attachedButtons(app),
    html(
      "p",
      {},
      "Each passing vehicle asks a beacon for its route over infrared. The central times those vehicles from beacon to beacon, and sends out new routes and signal plans.",
    ),
    html(
      "p",
      {},
      html("b", {}, "Click a road and close it"),
      " to watch traffic go round. Click a beacon for its routes, or a junction for its signal plan.",
    ),
    html("div", { class: "legend" }, keys),
    app.network.emulated &&
      note(
        "The traffic is simulated. The firmware and the central are the real ones, and only protocol bytes pass between them.",
      ),
  ];
  return { content };
}

/** @type {(app: App, link: Api.Link) => Panel} */
function linkPanel(app, link) {
  const notices = app.notices.filter((notice) => notice.links.includes(link.id));
  const beacon = app.network.beacons.find((board) => board.link === link.id);
  const junction = app.network.links.to[app.map.indexOf(link.id)];
  const content = [
    html("h2", {}, link.where[0].toUpperCase() + link.where.slice(1)),
    notices.map((notice) => noticeCard(app, notice)),
    html(
      "p",
      {},
      button("Close this road", () => app.open("closing", { editing: undefined }), { class: "main" }),
      button("Route from here", () => app.open("route", { routeEnds: [link.id] })),
      button("Message", () => app.open("messages")),
      beacon && button("Its beacon", () => app.open("look", { picked: { board: beacon.id } })),
      button("Its junction", () => app.open("look", { picked: { junction } })),
      addOnLink(app, link.id),
    ),
    factTable([
      [
        "Time now",
        link.seconds === null
          ? "cannot be driven"
          : `${duration(link.seconds)} (${link.observed ? "measured" : "expected"})`,
      ],
      ["At free flow", duration(link.free_s)],
      ["Length", `${withCommas(Math.round(link.length_m))} m`],
      ["Flow", link.vph ? `${withCommas(Math.round(link.vph))} an hour` : null],
      ["Link", link.id],
    ]),
    link.seconds !== null && [
      html("h3", {}, "History and forecast"),
      timeChart(link, link.seconds, app.status.local_clock),
    ],
  ];
  return { content, highlight: [link.id] };
}

/** @type {(app: App, board: Api.Board) => Panel} */
function boardPanel(app, board) {
  const tree = Object.keys(board.tree ?? {});
  const uplinks = (board.uplinks ?? []).map((row) => [
    duration(Math.max(app.status.time - row.time, 0)),
    row.destination ? app.linkName(row.destination) : "?",
    duration(row.promised_s) ?? row.answer,
  ]);
  const content = [
    html("h2", {}, board.name[0].toUpperCase() + board.name.slice(1)),
    attachedSection(app, board.id),
    board.lines && html("p", { class: "display" }, board.lines.join("\n")),
    factTable([
      ["State", board.up ? (board.mode ?? "answering") : "silent"],
      ["Last heard", board.heard_s_ago === null ? "never" : `${duration(board.heard_s_ago)} ago`],
      ["Table age", duration(board.table_age_s)],
      ["Refused", board.refusal],
      ["Line errors", board.line_errors],
      ["Missed polls", board.timeouts],
      ["Priority given", board.priorities],
      ...Object.entries(board.green_ends ?? {}).map(
        ([reason, count]) => /** @type {[string, number | null]} */ ([`Ended by ${reason}`, count || null]),
      ),
      ["Firmware", board.firmware],
      ["Line", board.line],
      ["Upgrade", board.upgrade],
    ]),
    boardChanges(app, board),
    board.tree && [
      note(`The map shows its route tree to ${withCommas(tree.length)} links.`),
      html("h3", {}, "Latest uplinks"),
      uplinks.length
        ? table(["Ago", "Bound for", "Told"], uplinks)
        : note(hasToken() ? "None in the last 15 minutes." : "They are shown only with the site's token."),
    ],
  ];
  // The links that lead on somewhere are the tree's branches. Its leaves would cover every road.
  const branches = [...new Set(Object.values(board.tree ?? {}))].filter((id) => id !== null);
  return { content, highlight: branches, thinHighlight: true, pins: tree.filter((id) => !board.tree?.[id]) };
}

/** @param {App} app @param {number | null} board */
function stageInWords(app, board) {
  const told = app.status.stages[board ?? 0];
  const stages = app.network.signals.find((signal) => signal.board === board)?.stages;
  if (!told || !stages) return null;
  const greens = [...new Set(stages[told.stage]?.map(app.linkName))].join(", ") || "pedestrians";
  const ago = duration(Math.max(app.status.time - told.heard, 0));
  return html(
    "p",
    { id: "stage" },
    html("b", {}, `Stage ${told.stage + 1} of ${stages.length}`),
    `, ${ago} ago: green for ${greens}.`,
  );
}

/** @type {(app: App, junction: Api.Junction) => Promise<Panel>} */
async function junctionPanel(app, junction) {
  const { turns } = junction;
  const phases = junction.plan?.phases ?? [];
  const actuated = phases.some((phase) => (phase.max_s ?? 0) > (phase.min_s ?? 0)) && junction.board;
  const cycle = phases.reduce((sum, phase) => sum + phase.duration_s, 0);
  const approaches = [...new Set(turns.map((turn) => turn.from))];
  /** @param {Api.Junction["turns"][number]} turn */
  const row = (turn) => [
    turn.manoeuvre,
    turn.vph ? `${Math.round(100 * turn.rate)}%` : "–",
    withCommas(turn.vph ?? 0),
    cycle ? planBar(phases, turn.heads) : "",
  ];
  const content = [
    html("h2", {}, junction.name || `Junction ${junction.id}`),
    stageInWords(app, junction.board),
    html(
      "p",
      {},
      junction.board
        ? button("Its board", () => app.open("look", { picked: { board: junction.board } }))
        : addSignal(app, junction.id),
    ),
    junction.board && (await measuresSection(app, junction.board)),
    html("h3", {}, "Turns"),
    cycle > 0 &&
      note(
        actuated
          ? "Its board follows the detectors. The bars show greens halfway between the central's bounds."
          : `A fixed cycle of ${cycle} s.`,
        " Pale blue must yield.",
      ),
    approaches.map((link) => [
      html("p", {}, html("b", {}, `${app.linkName(link)}, ${app.map.heading(link)}`)),
      html(
        "div",
        { class: "turns" },
        table(["Turn", "Rate", "Veh/h", cycle ? "Plan" : ""], turns.filter((turn) => turn.from === link).map(row)),
      ),
    ]),
  ];
  return { content, highlight: approaches };
}
