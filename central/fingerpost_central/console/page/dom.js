// Building the page. Text only ever becomes text nodes, so no name or message can be markup.

const SVG = "http://www.w3.org/2000/svg";

/** @type {(child: Child) => (Node | string)[]} */
const flatten = (child) => (Array.isArray(child) ? child.flatMap(flatten) : child ? [child] : []);

/** @type {<E extends Element>(node: E, attributes: Attributes, children: Child) => E} */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.replace(/^on/, ""), value);
    else node.setAttribute(name, String(value));
  }
  node.append(...flatten(children));
  return node;
}

export const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {<T extends keyof HTMLElementTagNameMap>(tag: T, attributes?: Attributes, ...children: Child[]) => HTMLElementTagNameMap[T]} */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
/** @param {string} text @param {() => void} onclick @param {Attributes} attributes */
export const button = (text, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, text);
/** @param {string[]} text */
export const note = (...text) => html("p", { class: "faint" }, text);
/** @param {string} label @param {HTMLElement} input */
export const field = (label, input) => html("label", {}, label, input);

/** @param {() => void} submit @param {Child[]} children */
export function form(submit, ...children) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    submit();
  };
  return html("form", { onsubmit }, children);
}

/** @param {[name: string, value: string | number | null | undefined][]} rows */
export function factTable(rows) {
  const known = rows.filter(([, value]) => value !== null && value !== undefined && value !== "");
  return html(
    "table",
    {},
    known.map(([name, value]) => html("tr", {}, html("th", {}, name), html("td", {}, String(value)))),
  );
}

/** @param {Child[]} heads @param {Child[][]} rows */
export function table(heads, rows) {
  /** @param {"th" | "td"} tag @param {Child[]} cells */
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, cell)),
    );
  return html(
    "table",
    {},
    row("th", heads),
    rows.map((cells) => row("td", cells)),
  );
}

/** @param {number | null} seconds */
export function duration(seconds) {
  if (seconds === null) return null;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return whole < 7200 ? `${Math.round(whole / 60)} min` : `${Math.round(whole / 3600)} h`;
}

/** @param {number} localSeconds */
export const clockTime = (localSeconds) => new Date(localSeconds * 1000).toISOString().slice(11, 16);
/** @param {number} number */
export const withCommas = (number) => number.toLocaleString("en");
