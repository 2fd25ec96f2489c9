// The Alarms and Boards tabs.

import { get, request } from "./api.js";
import { button, duration, field, html, note, table, withCommas } from "./dom.js";
import { fromTo, when } from "./times.js";

const MOST_ROWS = 300;

/** @type {(app: App) => Promise<Panel>} */
export async function alarmsPanel(app) {
  const { alarms, boards, boards_up, time } = app.status;
  const history = await get("alarms", { most: String(alarms.length + 50) });
  const open = new Map(history.filter((row) => !row.cleared).map((row) => [row.subject + row.cause, row]));
  const rows = alarms.map((alarm) => ({ ...alarm, stored: open.get(alarm.subject + alarm.cause) }));
  rows.sort((a, b) => Number(Boolean(a.stored?.acknowledged)) - Number(Boolean(b.stored?.acknowledged)));
  /** @param {typeof rows[number]} alarm */
  const card = ({ subject, cause, cure, board, stored }) =>
    html(
      "div",
      { class: stored?.acknowledged ? "card quiet" : "card" },
      html("p", {}, html("b", {}, subject), html("br"), cause),
      note(cure),
      html(
        "p",
        {},
        stored &&
          !stored.acknowledged &&
          button(
            "Acknowledge",
            app.action(() => request("POST", `alarms/${stored.id}/acknowledge`)),
          ),
        board && button("Show", () => app.showBoard(board)),
        stored && `Since ${when(stored.raised, time)}.`,
        stored?.acknowledged && ` Acknowledged ${when(stored.acknowledged, time)}.`,
      ),
    );
  const cleared = history.flatMap(({ raised, cleared, subject, cause }) =>
    cleared
      ? [html("p", {}, html("b", {}, subject), `, ${fromTo({ start: raised, end: cleared }, time)}: ${cause}`)]
      : [],
  );
  const title = alarms.length
    ? `${withCommas(alarms.length)} ${alarms.length === 1 ? "alarm" : "alarms"}`
    : "No alarms";
  return {
    content: [
      html("h2", {}, title),
      note(`${withCommas(boards_up)} of ${withCommas(boards)} boards answer.`),
      Object.entries(app.status.firmware).map(([version, ids]) => note(`Boards with firmware ${version}: ${ids}.`)),
      app.status.upgrading && html("p", {}, app.status.upgrading),
      rows.slice(0, MOST_ROWS).map(card),
      cleared.length > 0 && [html("h3", {}, "Earlier"), cleared],
    ],
  };
}

/** @param {App} app @param {Api.Board} board */
const stateOf = (app, board) => (board.up ? (app.map.needingAttention.has(board.id) ? "alarm" : "up") : "silent");
/** @type {Record<string, (board: Api.Board, app: App) => string | number>} */
const COLUMNS = {
  Id: (board) => board.id,
  Role: (board) => board.role,
  Place: (board) => board.place,
  Line: (board) => board.line,
  State: (board, app) => stateOf(app, board),
  Heard: (board) => board.heard_s_ago ?? Infinity,
  Firmware: (board) => board.firmware ?? "",
};
const order = { by: "Id", way: 1 };
const collator = new Intl.Collator("en", { numeric: true });
let filter = "";
/** @type {{ key: string, answer: Promise<Api.Board[]> } | null} */
let listed = null;

/** @param {App} app */
export function boardsForm(app) {
  const input = html("input", {
    name: "filter",
    type: "search",
    value: filter,
    placeholder: "A street, line, role or state",
  });
  input.oninput = () => {
    filter = input.value;
    app.refill();
  };
  return html("div", { class: "form" }, html("h2", {}, "Boards"), field("Only", input));
}

/** @type {(app: App) => Promise<Panel>} */
export async function boardsPanel(app) {
  const key = `${Math.floor(Date.now() / 5000)} ${app.status.revision}`;
  if (listed?.key !== key) listed = { key, answer: get("boards") };
  const names = Object.keys(COLUMNS);
  const rows = (await listed.answer)
    .map((board) => ({ board, cells: names.map((name) => COLUMNS[name](board, app)) }))
    .filter(({ cells }) => cells.join(" ").toLowerCase().includes(filter.toLowerCase()));
  const at = names.indexOf(order.by);
  rows.sort((a, b) => order.way * collator.compare(String(a.cells[at]), String(b.cells[at])));
  const heads = names.map((name) => {
    const sort = () => {
      Object.assign(order, { by: name, way: name === order.by ? -order.way : 1 });
      app.refill();
    };
    return button(name + (name === order.by ? (order.way > 0 ? " ▲" : " ▼") : ""), sort, { class: "link" });
  });
  const body = rows.slice(0, MOST_ROWS).map(({ board, cells }) =>
    cells.map((cell, n) => {
      if (names[n] === "Place") return button(board.place, () => app.showBoard(board.id), { class: "link" });
      return names[n] === "Heard" ? (duration(board.heard_s_ago) ?? "never") : String(cell);
    }),
  );
  const content = [
    html("div", { class: "boards" }, table(heads, body)),
    rows.length > MOST_ROWS && note(`These are the first ${MOST_ROWS} of ${withCommas(rows.length)}.`),
    app.network.editable && note("To add one, click a road or a junction."),
  ];
  return { content };
}
