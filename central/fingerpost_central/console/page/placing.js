// Adding, moving and removing boards on the map.

import { request } from "./api.js";
import { button, html, note } from "./dom.js";

/** @param {App} app @param {string} done @param {string} method @param {string} path @param {object} [body] */
const change = (app, done, method, path, body) =>
  app.action(async () => app.open("placed", { placed: { ...(await request(method, path, body)), done } }));

/** @param {App} app @param {string} link */
export function addOnLink(app, link) {
  /** @param {object} body */
  const add = (body) => change(app, "Added", "POST", "boards", { place: link, ...body });
  const addSign = () =>
    app.askForPlace("Click or search for the sign's destination.", (picked) =>
      add({ role: "sign", destinations: [picked.link] })(),
    );
  return (
    app.network.editable && [
      !app.network.beacons.some((board) => board.link === link) && button("Add a beacon", add({ role: "beacon" })),
      button("Add a sign", addSign),
    ]
  );
}

/** @param {App} app @param {string} junction */
export const addSignal = (app, junction) =>
  app.network.editable &&
  button("Add a signal board", change(app, "Added", "POST", "boards", { role: "signal", place: junction }));

/** @param {App} app @param {Api.Board} board */
export function boardChanges(app, board) {
  const path = `boards/${board.id}`;
  const move = () =>
    app.askForPlace(`Click or search for the new place of ${board.role} ${board.id}.`, ({ link, junction }) =>
      change(app, "Moved", "PATCH", path, { place: (board.role === "signal" && junction) || link })(),
    );
  const remove = () => confirm(`Remove ${board.name} from the site?`) && change(app, "Removed", "DELETE", path)();
  return app.network.editable && [html("p", {}, button("Move", move), button("Remove", remove)), flashing(board.flash)];
}

/** @param {string | null | undefined} command */
const flashing = (command) =>
  command && [
    note("To make a board this one, plug it into the central's machine and run:"),
    html("p", { class: "display" }, command),
  ];

/** What a change has come to. @type {(app: App) => Panel} */
export function placedPanel(app) {
  const { placed } = app;
  if (!placed) return { content: null };
  const { beacons, signs, signals } = app.network;
  const running = [...beacons, ...signs].some((b) => b.id === placed.id) || signals.some((s) => s.board === placed.id);
  const content = [
    html("h2", {}, `${placed.done} ${placed.name}`),
    note(`On line ${placed.line}. The site file is saved, and the central follows it.`),
    placed.notes.map((words) => html("p", { class: "card" }, words)),
    flashing(placed.flash),
    running &&
      html(
        "p",
        {},
        button("Show the board", () => app.showBoard(placed.id)),
      ),
  ];
  return { content };
}
