// A real board among the emulated ones: whether it is there, how fast it is, and what it says.

import { button, duration, factTable, html, note, table, withCommas } from "./dom.js";

const NEXT_LINKS = 3;

/** @type {(board: Api.Attached) => string} */
const title = (board) => (board.port === "micropython" ? "Real MicroPython" : "Your board");

/** A way to each attached board, for the first panel. @type {(app: App) => Child} */
export const attachedButtons = (app) =>
  app.attached.map((board) =>
    html(
      "p",
      {},
      button(`${title(board)} is board ${board.id}`, () => app.open("look", { picked: { board: board.id } }), {
        class: "main",
      }),
    ),
  );

/** @type {(app: App, id: number) => Child} */
export function attachedSection(app, id) {
  const board = app.attached.find((each) => each.id === id);
  if (!board) return null;
  /** @param {Api.Attached["replies"][number]} reply */
  const way = (reply) =>
    [...new Set(reply.links.slice(1).map(app.linkName))].slice(0, NEXT_LINKS).join(", ") ||
    (reply.status === "route" ? "this road" : reply.status);
  const rows = board.replies.map((reply) => [
    reply.to ? app.linkName(reply.to) : "?",
    way(reply),
    duration(reply.seconds) ?? "",
    String(Math.round(reply.ms)),
  ]);
  return [
    html("h3", {}, title(board)),
    factTable([
      ["Port", board.connected ? board.port : `${board.port} is unplugged`],
      ["Vehicles answered", board.answers ? withCommas(board.answers) : null],
      ["IR exchange", board.exchange_ms && `${board.exchange_ms} ms, at most ${board.slowest_exchange_ms} ms`],
    ]),
    rows.length > 0 && [
      html("div", { id: "replies" }, table(["To", "Its reply: go by", "Time", "ms"], rows)),
      note("An exchange is the board's own time, and that of the bytes at 115,200 baud."),
    ],
  ];
}
