// The Look tab: the legend, or whatever was clicked.

import { get, request } from "./api.js";
import { planBar, timeChart } from "./charts.js";
import { button, count, duration, facts, html, note, table } from "./dom.js";
import { MARKS, ROADS } from "./symbols.js";

export async function look(app) {
  const { link, board, junction } = app.picked;
  if (board) return boardPanel(app, await get(`boards/${board}`));
  if (junction) return junctionPanel(app, await get("junction", { id: junction }));
  return link ? linkPanel(app, await get("link", { id: link })) : welcome(app);
}

function swatch(draw) {
  const canvas = html("canvas", { width: 75, height: 50 });
  const pen = canvas.getContext("2d");
  pen.scale(2.2, 2.2);
  draw(pen, 17, 12);
  return canvas;
}

function welcome(app) {
  const road = ({ colour, width }) => (pen) => {
    pen.fillStyle = colour;
    pen.fillRect(2, 12 - 2 * width, 30, 4 * width);
  };
  const vehicles = app.network.emulated ? [[MARKS.guided, "Guided vehicle"], [MARKS.other, "Other vehicle"]] : [];
  const keys = [
    ...vehicles,
    ...ROADS.map((kind) => [road(kind), kind.name]),
    [MARKS.beacon, "Beacon"], [MARKS.ailing, "Needs attention"], [MARKS.signal, "Signal"], [MARKS.sign, "Sign"],
    [MARKS.incident, "Incident"], [MARKS.closure, "Closed"], [MARKS.message, "Message"],
  ];
  const content = [
    html("h2", {}, "Beacons tell drivers the fastest way"),
    html("p", {}, "Each passing vehicle asks a beacon for its route over infrared. The central times those vehicles from beacon to beacon, and sends out new routes and signal plans."),
    html("p", {}, html("b", {}, "Click a road and close it"), " to watch traffic go round. Click a beacon for its routes, or a junction for its signal plan."),
    html("div", { class: "legend" }, keys.map(([draw, name]) => [swatch(draw), html("span", {}, name)])),
    app.network.emulated && note("The traffic is simulated. The firmware and the central are the real ones, and only protocol bytes pass between them."),
  ];
  return { content };
}

function linkPanel(app, link) {
  const closure = app.notices.find((notice) => notice.kind === "closure" && notice.links.includes(link.id));
  const beacon = app.network.beacons.find((board) => board.link === link.id);
  const close = () => request("POST", "closures", { links: [link.id], duration_s: 86400 });
  const content = [
    html("h2", {}, app.label(link.id)),
    html("p", {},
      closure
        ? button("Reopen", app.action(() => request("DELETE", `notices/${closure.id}`)), { class: "main" })
        : button("Close this road", app.action(close), { class: "main" }),
      button("Route from here", () => app.open("route", { ends: [link.id] })),
      button("Message", () => app.open("messages")),
      beacon && button("Its beacon", () => app.open("look", { picked: { board: beacon.id } })),
      button("Its junction", () => app.open("look", { picked: { junction: app.network.links.to[app.map.index.get(link.id)] } })),
    ),
    facts([
      ["Time now", link.seconds === null ? "cannot be driven" : `${duration(link.seconds)} (${link.observed ? "measured" : "expected"})`],
      ["At free flow", duration(link.free_s)],
      ["Length", `${count(Math.round(link.length_m))} m`],
      ["Flow", link.vph ? `${count(Math.round(link.vph))} an hour` : null],
      ["Closed for", closure && duration(closure.end - app.status.time)],
    ]),
    link.seconds !== null && [html("h3", {}, "History and forecast"), timeChart(link, app.status.local_clock)],
  ];
  return { content, highlight: [link.id] };
}

function boardPanel(app, board) {
  const tree = Object.keys(board.tree ?? {});
  const uplinks = (board.uplinks ?? []).map((row) => [
    duration(Math.max(app.status.time - row.time, 0)), row.destination ? app.name(row.destination) : "?", duration(row.promised_s) ?? row.answer,
  ]);
  const content = [
    html("h2", {}, board.name[0].toUpperCase() + board.name.slice(1)),
    board.lines && html("p", { class: "display" }, board.lines.join("\n")),
    facts([
      ["State", board.up ? (board.mode ?? "answering") : "silent"],
      ["Last heard", board.heard_s_ago === null ? "never" : `${duration(board.heard_s_ago)} ago`],
      ["Table age", duration(board.table_age_s)],
      ["Refused", board.refusal],
      ["Line errors", board.line_errors],
      ["Missed polls", board.timeouts],
      ["Priority given", board.priorities],
      ["Firmware", board.firmware],
    ]),
    board.tree && [
      note(`The map shows its route tree to ${count(tree.length)} links.`),
      html("h3", {}, "Latest uplinks"),
      uplinks.length ? table(["Ago", "Bound for", "Told"], uplinks) : note("None in the last 15 minutes."),
    ],
  ];
  // The links that lead on somewhere are the tree's branches. Its leaves would cover every road.
  const branches = [...new Set(Object.values(board.tree ?? {}))].filter(Boolean);
  return { content, highlight: branches, thin: true, pins: tree.filter((id) => !board.tree[id]) };
}

function junctionPanel(app, junction) {
  const { plan, turns } = junction;
  const actuated = plan?.phases.some((phase) => phase.max_s > phase.min_s) && junction.board;
  const cycle = plan?.phases.reduce((sum, phase) => sum + phase.duration_s, 0);
  const approaches = [...new Set(turns.map((turn) => turn.from))];
  const row = (turn) => [turn.manoeuvre, turn.vph ? `${Math.round(100 * turn.rate)}%` : "–", count(turn.vph ?? 0), cycle ? planBar(plan.phases, turn.heads) : ""];
  const content = [
    html("h2", {}, `Junction ${junction.id}`),
    cycle > 0 && note(actuated ? "Its board follows the detectors. The bars show greens halfway between the central's bounds." : `A fixed cycle of ${cycle} s.`, " Pale blue must yield."),
    junction.board && html("p", {}, button("Its board", () => app.open("look", { picked: { board: junction.board } }))),
    approaches.map((link) => [
      html("h3", {}, `From ${app.label(link)}`),
      html("div", { class: "turns" }, table(["Turn", "Rate", "Veh/h", cycle ? "Plan" : ""], turns.filter((turn) => turn.from === link).map(row))),
    ]),
  ];
  return { content, highlight: approaches };
}
