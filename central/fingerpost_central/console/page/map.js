// The map. Roads are on one canvas, which is only moved while a gesture lasts, and whatever changes
// often is on another above it.

import { byId } from "./dom.js";
import { BLUE, CONGESTION_LEVELS, congestionLevel, drawPin, MARKS } from "./symbols.js";

const REDRAW_MS = 90;
const REACH_PX = 14;

/** How far east and north a shape ends from where it starts. @param {number[]} shape */
const span = (shape) => /** @type {Point} */ ([shape[shape.length - 2] - shape[0], shape[shape.length - 1] - shape[1]]);

/** @param {Point} a @param {Point} b */
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export class RoadMap {
  roads = /** @type {HTMLCanvasElement} */ (byId("roads"));
  overlay = /** @type {HTMLCanvasElement} */ (byId("overlay"));
  view = { scale: 1, x: 0, y: 0 };
  drawnView = this.view;
  userMoved = false;
  redrawTimer = 0;
  frameRequested = false;
  highlight = /** @type {string[]} */ ([]);
  thinHighlight = false;
  pins = /** @type {string[]} */ ([]);
  marks = /** @type {{ draw: Mark, link: string }[]} */ ([]);
  /** @type {Set<number | null>} */
  needingAttention = new Set();
  real = new Set();
  /** @type {Map<number, { from?: [number, number], to: [link: number, share: number], guided: boolean }>} */
  vehicles = new Map();
  showVehicles = true;
  glide = { startMs: 0, ms: 1 };

  /** @param {Api.Network} network @param {(picked: Picked) => void} onPick */
  constructor(network, onPick) {
    this.network = network;
    this.onPick = onPick;
    this.links = network.links;
    /** @type {(number | null)[]} */
    this.seconds = network.links.free_s;
    this.index = new Map(this.links.id.map((id, at) => [id, at]));
    this.placed = this.links.shape.flatMap((shape, at) => (shape.every(Number.isFinite) ? [at] : []));
    const spans = this.placed.map((at) => Math.hypot(...span(this.links.shape[at])));
    this.typicalLinkM = spans.sort((a, b) => a - b)[Math.floor(spans.length * 0.6)] || 100;
    this.listen();
    new ResizeObserver(() => (this.userMoved ? this.draw() : this.showAll())).observe(byId("map"));
    this.showAll();
  }

  /** A link's place in the network's lists, or -1. @param {string} id */
  indexOf(id) {
    return this.index.get(id) ?? -1;
  }

  showAll() {
    const low = [Infinity, Infinity];
    const high = [-Infinity, -Infinity];
    for (const at of this.placed) {
      this.links.shape[at].forEach((value, n) => {
        low[n % 2] = Math.min(low[n % 2], value);
        high[n % 2] = Math.max(high[n % 2], value);
      });
    }
    const { width, height } = byId("map").getBoundingClientRect();
    const scale = Math.min((width - 50) / (high[0] - low[0] || 1), (height - 120) / (high[1] - low[1] || 1));
    this.view = {
      scale,
      x: width / 2 - (scale * (low[0] + high[0])) / 2,
      y: height / 2 + (scale * (low[1] + high[1])) / 2,
    };
    this.userMoved = false;
    this.draw();
  }

  /** @param {number} dx @param {number} dy */
  move(dx, dy, factor = 1, x = this.overlay.clientWidth / 2, y = this.overlay.clientHeight / 2) {
    const view = this.view;
    factor = Math.min(Math.max(factor, 1e-4 / view.scale), 40 / view.scale);
    this.view = { scale: view.scale * factor, x: x + (view.x - x) * factor + dx, y: y + (view.y - y) * factor + dy };
    this.userMoved = true;
    const [now, then, k] = [this.view, this.drawnView, this.view.scale / this.drawnView.scale];
    this.roads.style.transform = `matrix(${k},0,0,${k},${now.x - then.x * k},${now.y - then.y * k})`;
    clearTimeout(this.redrawTimer);
    this.redrawTimer = setTimeout(() => this.draw(), REDRAW_MS);
    this.refresh();
  }

  get lineWidth() {
    return Math.min(Math.max((this.typicalLinkM * this.view.scale) / 20, 0.7), 6);
  }

  // A link's points on the screen, moved to its own side of the road.
  /** @param {number} link */
  screenLine(link) {
    const [shape, { scale, x, y }] = [this.links.shape[link], this.view];
    const [east, north] = span(shape);
    const sideways = ((this.network.left_hand ? -0.75 : 0.75) * this.lineWidth) / (Math.hypot(east, north) || 1);
    return shape.map((value, n) =>
      n % 2 ? y - value * scale + east * sideways : x + value * scale + north * sideways,
    );
  }

  /** @type {(link: number, share: number) => Point} */
  along(link, share) {
    const line = this.screenLine(link);
    const steps = [];
    for (let n = 2; n < line.length; n += 2) steps.push(Math.hypot(line[n] - line[n - 2], line[n + 1] - line[n - 1]));
    let [left, n] = [share * steps.reduce((a, b) => a + b), 0];
    while (n < steps.length - 1 && left > steps[n]) left -= steps[n++];
    const part = left / (steps[n] || 1);
    const [x0, y0, x1, y1] = line.slice(2 * n);
    return [x0 + (x1 - x0) * part, y0 + (y1 - y0) * part];
  }

  /** @param {Pen} pen @param {number[]} links @param {string} colour @param {number} width */
  stroke(pen, links, colour, width) {
    const [w, h] = [this.overlay.clientWidth, this.overlay.clientHeight];
    Object.assign(pen, {
      strokeStyle: colour,
      lineWidth: width,
      lineCap: width > 2 ? "round" : "butt",
      lineJoin: "round",
    });
    pen.beginPath();
    let stroked = 0;
    for (const link of links) {
      const line = this.screenLine(link);
      const [x0, y0, x1, y1] = line;
      const straight = line.length === 4;
      if (straight && (Math.max(x0, x1) < 0 || Math.min(x0, x1) > w || Math.max(y0, y1) < 0 || Math.min(y0, y1) > h))
        continue;
      pen.moveTo(x0, y0);
      for (let n = 2; n < line.length; n += 2) pen.lineTo(line[n], line[n + 1]);
      if (++stroked % 64 === 0) {
        // many short paths are drawn far faster than one long one
        pen.stroke();
        pen.beginPath();
      }
    }
    pen.stroke();
  }

  /** @param {HTMLCanvasElement} canvas */
  clear(canvas) {
    const [ratio, pen] = [devicePixelRatio, /** @type {Pen} */ (canvas.getContext("2d"))];
    const [width, height] = [Math.round(canvas.clientWidth * ratio), Math.round(canvas.clientHeight * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, width, height);
    return pen;
  }

  draw() {
    const [pen, width] = [this.clear(this.roads), this.lineWidth];
    const byLevel = CONGESTION_LEVELS.map(() => /** @type {number[]} */ ([]));
    for (const at of this.placed) {
      if (!this.links.connector[at])
        byLevel[Math.max(congestionLevel(this.seconds[at] ?? 0, this.links.free_s[at]), 0)].push(at);
    }
    CONGESTION_LEVELS.forEach((level, n) => {
      const wide = (/** @type {number} */ at) => this.links.lanes[at] > 1;
      const narrow = byLevel[n].filter((at) => !wide(at));
      this.stroke(pen, narrow, level.colour, width * level.width * 0.7 + n * 0.5);
      this.stroke(pen, byLevel[n].filter(wide), level.colour, width * level.width * 1.1 + n * 0.5);
    });
    for (const signal of this.network.signals) MARKS.signal(pen, ...this.toScreen(signal.xy), Math.max(width * 1.4, 4));
    for (const beacon of this.network.beacons) MARKS.beacon(pen, ...this.boardAt(beacon), Math.max(width * 0.6, 1.3));
    this.drawnView = this.view;
    this.roads.style.transform = "";
    this.refresh();
  }

  /** @type {(metres: number[]) => Point} */
  toScreen([x, y]) {
    return [this.view.x + x * this.view.scale, this.view.y - y * this.view.scale];
  }

  /** @param {MapBoard} board */
  boardAt(board) {
    return "xy" in board ? this.toScreen(board.xy) : this.along(this.indexOf(board.link), board.sign ? 0.4 : 0.16);
  }

  /** @returns {MapBoard[]} */
  boards() {
    const { beacons, signals, signs } = this.network;
    return [
      ...signs.map((sign) => ({ ...sign, sign: true })),
      ...signals.map((s) => ({ ...s, id: s.board })),
      ...beacons,
    ];
  }

  // Each vehicle glides from where it was drawn to where it now is, over `ms`.
  /** @param {Api.Vehicle[]} rows @param {number} ms */
  setVehicles(rows, ms) {
    const before = this.vehicles;
    this.vehicles = new Map(
      rows.map(([id, link, share, guided]) => [id, { to: [link, share], from: before.get(id)?.to, guided }]),
    );
    this.glide = { startMs: performance.now(), ms };
    this.refresh();
  }

  refresh() {
    if (this.frameRequested) return;
    this.frameRequested = true;
    requestAnimationFrame(() => {
      this.frameRequested = false;
      this.drawOverlay();
    });
  }

  drawOverlay() {
    const [pen, width] = [this.clear(this.overlay), this.lineWidth];
    const highlighted = this.highlight.map((id) => this.indexOf(id));
    if (!this.thinHighlight) this.stroke(pen, highlighted, "#fff", width + 7);
    this.stroke(pen, highlighted, BLUE, this.thinHighlight ? Math.max(width * 0.5, 1.2) : width + 3);
    const progress = Math.min((performance.now() - this.glide.startMs) / this.glide.ms, 1);
    for (const { from, to, guided } of this.showVehicles ? this.vehicles.values() : []) {
      const [a, b] = [this.along(...(from ?? to)), this.along(...to)];
      const draw = guided ? MARKS.guided : MARKS.unguided;
      draw(pen, a[0] + (b[0] - a[0]) * progress, a[1] + (b[1] - a[1]) * progress, Math.max(width * 0.85, 2.6));
    }
    for (const board of this.boards()) {
      if (this.needingAttention.has(board.id)) MARKS.needsAttention(pen, ...this.boardAt(board));
      else if (this.real.has(board.id)) MARKS.real(pen, ...this.boardAt(board));
      else if (board.sign) MARKS.sign(pen, ...this.boardAt(board));
    }
    for (const { draw, link } of this.marks) draw(pen, ...this.along(this.indexOf(link), 0.55));
    for (const [n, id] of this.pins.entries()) drawPin(pen, ...this.along(this.indexOf(id), n ? 0.9 : 0.1), "AB"[n]);
    if (progress < 1 && this.vehicles.size) this.refresh();
  }

  // What is under a click: the nearest link, and any board or junction that it is right on.
  /** @type {(x: number, y: number) => Picked} */
  pick(x, y) {
    let [link, least] = [-1, 2 * REACH_PX];
    for (const at of this.placed) {
      const line = this.links.connector[at] ? [] : this.screenLine(at);
      for (let n = 2; n < line.length; n += 2) {
        const [dx, dy, px, py] = [line[n] - line[n - 2], line[n + 1] - line[n - 1], x - line[n - 2], y - line[n - 1]];
        const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const away = Math.hypot(px - share * dx, py - share * dy);
        if (away < least) [link, least] = [at, away];
      }
    }
    if (link < 0) return {};
    const away = (/** @type {Point} */ point) => distance(point, [x, y]);
    const reach = Math.max(this.lineWidth * 1.5, 5);
    const board = this.boards()
      .filter((b) => away(this.boardAt(b)) < (b.sign || this.real.has(b.id) ? 11 : reach))
      .sort((a, b) => away(this.boardAt(a)) - away(this.boardAt(b)))[0];
    const ending = this.placed.find(
      (at) => this.lineWidth > 2 && away(this.toScreen(this.links.shape[at].slice(-2))) < reach,
    );
    return {
      link: this.links.id[link],
      board: board && "link" in board ? board.id : undefined,
      junction: board ? board.junction : this.links.to[ending ?? -1],
    };
  }

  listen() {
    const canvas = this.overlay;
    /** @type {Map<number, Point>} */
    const fingers = new Map();
    let dragged = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragged = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => {
      const was = fingers.get(event.pointerId);
      const now = /** @type {Point} */ ([event.offsetX, event.offsetY]);
      if (!was) return;
      fingers.set(event.pointerId, now);
      const other = [...fingers.values()].find((finger) => finger !== now);
      dragged += distance(now, was);
      if (other) this.move(0, 0, (distance(now, other) || 1) / (distance(was, other) || 1), ...other);
      else if (dragged > 5) this.move(now[0] - was[0], now[1] - was[1]);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (fingers.delete(event.pointerId) && dragged <= 5) this.onPick(this.pick(event.offsetX, event.offsetY));
    });
    canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        this.move(0, 0, Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
      },
      { passive: false },
    );
    byId("zoom-in").onclick = () => this.move(0, 0, 1.6);
    byId("zoom-out").onclick = () => this.move(0, 0, 1 / 1.6);
    byId("zoom-all").onclick = () => this.showAll();
  }
}
