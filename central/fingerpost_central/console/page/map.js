// The map. Roads are on one canvas, which is only moved while a gesture lasts, and whatever changes
// often is on another above it.

import { byId } from "./dom.js";
import { BLUE, MARKS, ROADS, congestion } from "./symbols.js";

const REDRAW_MS = 90;
const REACH_PX = 14;

export class RoadMap {
  constructor(network, onPick) {
    Object.assign(this, { network, onPick, links: network.links });
    Object.assign(this, { seconds: network.links.free_s, highlight: [], thin: false, pins: [], marks: [], ailing: new Set() });
    this.index = new Map(this.links.id.map((id, at) => [id, at]));
    this.placed = this.links.shape.flatMap((shape, at) => (shape.includes(null) ? [] : [at]));
    const spans = this.placed.map((at) => this.links.shape[at]).map((s) => Math.hypot(s[0] - s.at(-2), s[1] - s.at(-1)));
    this.usualM = spans.sort((a, b) => a - b)[Math.floor(spans.length * 0.6)] || 100;
    this.vehicles = new Map();
    [this.roads, this.overlay] = [byId("roads"), byId("overlay")];
    this.listen();
    new ResizeObserver(() => (this.moved ? this.draw() : this.showAll())).observe(byId("map"));
    this.showAll();
  }

  showAll() {
    const [low, high] = [[Infinity, Infinity], [-Infinity, -Infinity]];
    for (const at of this.placed) {
      this.links.shape[at].forEach((value, n) => {
        low[n % 2] = Math.min(low[n % 2], value);
        high[n % 2] = Math.max(high[n % 2], value);
      });
    }
    const { width, height } = byId("map").getBoundingClientRect();
    const scale = Math.min((width - 50) / (high[0] - low[0] || 1), (height - 120) / (high[1] - low[1] || 1));
    this.view = { scale, x: width / 2 - (scale * (low[0] + high[0])) / 2, y: height / 2 + (scale * (low[1] + high[1])) / 2 };
    this.moved = false;
    this.draw();
  }

  move(dx, dy, factor = 1, x = this.overlay.clientWidth / 2, y = this.overlay.clientHeight / 2) {
    const view = this.view;
    factor = Math.min(Math.max(factor, 1e-4 / view.scale), 40 / view.scale);
    this.view = { scale: view.scale * factor, x: x + (view.x - x) * factor + dx, y: y + (view.y - y) * factor + dy };
    this.moved = true;
    const [now, then, k] = [this.view, this.drawn, this.view.scale / this.drawn.scale];
    this.roads.style.transform = `matrix(${k},0,0,${k},${now.x - then.x * k},${now.y - then.y * k})`;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), REDRAW_MS);
    this.refresh();
  }

  get lineWidth() {
    return Math.min(Math.max((this.usualM * this.view.scale) / 20, 0.7), 6);
  }

  // A link's points on the screen, moved to its own side of the road.
  line(link) {
    const [shape, { scale, x, y }] = [this.links.shape[link], this.view];
    const [east, north] = [shape.at(-2) - shape[0], shape.at(-1) - shape[1]];
    const aside = ((this.network.left_hand ? -0.75 : 0.75) * this.lineWidth) / (Math.hypot(east, north) || 1);
    return shape.map((value, n) => (n % 2 ? y - value * scale + east * aside : x + value * scale + north * aside));
  }

  along(link, share) {
    const line = this.line(link);
    const steps = [];
    for (let n = 2; n < line.length; n += 2) steps.push(Math.hypot(line[n] - line[n - 2], line[n + 1] - line[n - 1]));
    let [left, n] = [share * steps.reduce((a, b) => a + b), 0];
    while (n < steps.length - 1 && left > steps[n]) left -= steps[n++];
    const part = left / (steps[n] || 1);
    return [0, 1].map((axis) => line[2 * n + axis] + (line[2 * n + 2 + axis] - line[2 * n + axis]) * part);
  }

  stroke(pen, links, colour, width) {
    const [w, h] = [this.overlay.clientWidth, this.overlay.clientHeight];
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: width > 2 ? "round" : "butt", lineJoin: "round" });
    pen.beginPath();
    let drawn = 0;
    for (const link of links) {
      const line = this.line(link);
      const [x0, y0, x1, y1] = [line[0], line[1], line.at(-2), line.at(-1)];
      const straight = line.length === 4;
      if (straight && (Math.max(x0, x1) < 0 || Math.min(x0, x1) > w || Math.max(y0, y1) < 0 || Math.min(y0, y1) > h)) continue;
      pen.moveTo(x0, y0);
      for (let n = 2; n < line.length; n += 2) pen.lineTo(line[n], line[n + 1]);
      if (++drawn % 64 === 0) { // many short paths are drawn far faster than one long one
        pen.stroke();
        pen.beginPath();
      }
    }
    pen.stroke();
  }

  clear(canvas) {
    const [ratio, pen] = [devicePixelRatio, canvas.getContext("2d")];
    const [width, height] = [Math.round(canvas.clientWidth * ratio), Math.round(canvas.clientHeight * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
    return pen;
  }

  draw() {
    const [pen, width, classes] = [this.clear(this.roads), this.lineWidth, ROADS.map(() => [])];
    for (const at of this.placed) {
      if (!this.links.connector[at]) classes[Math.max(congestion(this.seconds[at], this.links.free_s[at]), 0)].push(at);
    }
    ROADS.forEach((road, n) => {
      const wide = (at) => this.links.lanes[at] > 1;
      this.stroke(pen, classes[n].filter((at) => !wide(at)), road.colour, width * road.width * 0.7 + n * 0.5);
      this.stroke(pen, classes[n].filter(wide), road.colour, width * road.width * 1.1 + n * 0.5);
    });
    for (const signal of this.network.signals) MARKS.signal(pen, ...this.point(signal.xy), Math.max(width * 1.4, 4));
    for (const beacon of this.network.beacons) MARKS.beacon(pen, ...this.boardAt(beacon), Math.max(width * 0.6, 1.3));
    this.drawn = this.view;
    this.roads.style.transform = "";
    this.refresh();
  }

  point([x, y]) {
    return [this.view.x + x * this.view.scale, this.view.y - y * this.view.scale];
  }

  boardAt(board) {
    return board.xy ? this.point(board.xy) : this.along(this.index.get(board.link), board.sign ? 0.4 : 0.16);
  }

  boards() {
    const { beacons, signals, signs } = this.network;
    return [...signs.map((sign) => ({ ...sign, sign: true })), ...signals.map((s) => ({ ...s, id: s.board })), ...beacons];
  }

  // Each vehicle glides from where it was drawn to where it now is, over `ms`.
  setVehicles(rows, ms) {
    const before = this.vehicles;
    this.vehicles = new Map(rows.map(([id, link, share, guided]) => [id, { to: [link, share], from: before.get(id)?.to, guided }]));
    this.glide = [performance.now(), ms];
    this.refresh();
  }

  refresh() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.drawOverlay();
    });
  }

  drawOverlay() {
    const [pen, width] = [this.clear(this.overlay), this.lineWidth];
    const lit = this.highlight.map((id) => this.index.get(id));
    if (!this.thin) this.stroke(pen, lit, "#fff", width + 7);
    this.stroke(pen, lit, BLUE, this.thin ? Math.max(width * 0.5, 1.2) : width + 3);
    const gone = this.glide ? Math.min((performance.now() - this.glide[0]) / this.glide[1], 1) : 1;
    for (const { from, to, guided } of this.showVehicles === false ? [] : this.vehicles.values()) {
      const [a, b] = [this.along(...(from ?? to)), this.along(...to)];
      MARKS[guided ? "guided" : "other"](pen, a[0] + (b[0] - a[0]) * gone, a[1] + (b[1] - a[1]) * gone, Math.max(width * 0.85, 2.6));
    }
    for (const board of this.boards()) {
      if (this.ailing.has(board.id)) MARKS.ailing(pen, ...this.boardAt(board));
      else if (board.sign) MARKS.sign(pen, ...this.boardAt(board));
    }
    for (const [kind, id] of this.marks) MARKS[kind](pen, ...this.along(this.index.get(id), 0.55));
    this.pins.forEach((id, n) => MARKS.pin(pen, ...this.along(this.index.get(id), n ? 0.9 : 0.1), "AB"[n]));
    if (gone < 1 && this.vehicles.size) this.refresh();
  }

  // What is under a click: the nearest link, and any board or junction that it is right on.
  pick(x, y) {
    let [link, least] = [null, 2 * REACH_PX];
    for (const at of this.placed) {
      const line = this.links.connector[at] ? [] : this.line(at);
      for (let n = 2; n < line.length; n += 2) {
        const [dx, dy, px, py] = [line[n] - line[n - 2], line[n + 1] - line[n - 1], x - line[n - 2], y - line[n - 1]];
        const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const away = Math.hypot(px - share * dx, py - share * dy);
        if (away < least) [link, least] = [at, away];
      }
    }
    if (link === null) return {};
    const away = ([px, py]) => Math.hypot(px - x, py - y);
    const reach = Math.max(this.lineWidth * 1.5, 5);
    const board = this.boards().filter((b) => away(this.boardAt(b)) < (b.sign ? 11 : reach)).sort((a, b) => away(this.boardAt(a)) - away(this.boardAt(b)))[0];
    const end = this.placed.find((at) => this.lineWidth > 2 && away(this.point(this.links.shape[at].slice(-2))) < reach);
    return { link: this.links.id[link], board: board?.xy ? undefined : board?.id, junction: board ? board.junction : this.links.to[end] };
  }

  listen() {
    const [canvas, fingers] = [this.overlay, new Map()];
    let dragged = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragged = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => {
      const [was, now] = [fingers.get(event.pointerId), [event.offsetX, event.offsetY]];
      if (!was) return;
      fingers.set(event.pointerId, now);
      const other = [...fingers.values()].find((finger) => finger !== now);
      const from = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
      dragged += Math.hypot(now[0] - was[0], now[1] - was[1]);
      if (other) this.move(0, 0, from(now) / from(was), ...other);
      else if (dragged > 5) this.move(now[0] - was[0], now[1] - was[1]);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (fingers.delete(event.pointerId) && dragged <= 5) this.onPick(this.pick(event.offsetX, event.offsetY));
    });
    canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.move(0, 0, Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    }, { passive: false });
    byId("zoom-in").onclick = () => this.move(0, 0, 1.6);
    byId("zoom-out").onclick = () => this.move(0, 0, 1 / 1.6);
    byId("zoom-all").onclick = () => this.showAll();
  }
}
