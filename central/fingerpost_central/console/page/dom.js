// Building the page. Text only ever becomes text nodes, so no name or message can be markup.

const SVG = "http://www.w3.org/2000/svg";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(2).filter((child) => child || child === 0));
  return node;
}

export const byId = (id) => document.getElementById(id);
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
export const button = (text, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, text);
export const note = (...text) => html("p", { class: "faint" }, text);
export const field = (label, input) => html("label", {}, label, input);

export function facts(rows) {
  const known = rows.filter(([, value]) => value !== null && value !== undefined && value !== "");
  return html("table", {}, known.map(([name, value]) => html("tr", {}, html("th", {}, name), html("td", {}, String(value)))));
}

export function table(heads, rows) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  return html("table", {}, row("th", heads), rows.map((cells) => row("td", cells)));
}

export function duration(seconds) {
  if (seconds === null || seconds === undefined) return null;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return whole < 7200 ? `${Math.round(whole / 60)} min` : `${Math.round(whole / 3600)} h`;
}

export const clock = (localSeconds) => new Date(localSeconds * 1000).toISOString().slice(11, 16);
export const count = (number) => number.toLocaleString("en");
