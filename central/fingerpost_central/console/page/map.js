// The map. Roads and their names have a canvas each, which is only moved while a gesture lasts.
// Whatever changes often is on another between them.

import { byId } from "./dom.js";
import { distance, listen } from "./gestures.js";
import { drawArrows, drawNames, pointAlong } from "./labels.js";
import { BLUE, CLOSED, CONGESTION_LEVELS, congestionLevel, drawPin, GREEN, MARKS } from "./symbols.js";

const REDRAW_MS = 90;
const REACH_PX = 14;

/** How far east and north a shape ends from where it starts. @param {number[]} shape */
const span = (shape) => /** @type {Point} */ ([shape[shape.length - 2] - shape[0], shape[shape.length - 1] - shape[1]]);

/** West, south, east and north. @param {number[]} shape */
function boxOf(shape) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [n, value] of shape.entries()) {
    box[n % 2] = Math.min(box[n % 2], value ?? NaN);
    box[2 + (n % 2)] = Math.max(box[2 + (n % 2)], value ?? NaN);
  }
  return box;
}

export class RoadMap {
  roads = /** @type {HTMLCanvasElement} */ (byId("roads"));
  overlay = /** @type {HTMLCanvasElement} */ (byId("overlay"));
  names = /** @type {HTMLCanvasElement} */ (byId("names"));
  view = { scale: 1, x: 0, y: 0 };
  drawnView = this.view;
  userMoved = false;
  redrawTimer = 0;
  frameRequested = false;
  highlight = /** @type {string[]} */ ([]);
  thinHighlight = false;
  closed = /** @type {string[]} */ ([]);
  layers = /** @type {Layer[]} */ ([]);
  /** By board, as last heard. @type {Api.Status["stages"]} */
  stages = {};
  namesShown = /** @type {string[]} */ ([]);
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
    this.spanM = this.links.shape.map((shape) => Math.hypot(...span(shape)));
    this.boxes = this.links.shape.map(boxOf);
    this.placed.sort((a, b) => this.spanM[b] - this.spanM[a]);
    this.typicalLinkM = this.spanM[this.placed[Math.floor(this.placed.length * 0.4)]] || 100;
    listen(this);
    let size = [this.overlay.clientWidth, this.overlay.clientHeight];
    new ResizeObserver(() => {
      const was = size;
      size = [this.overlay.clientWidth, this.overlay.clientHeight];
      if (this.userMoved) this.move((size[0] - was[0]) / 2, (size[1] - was[1]) / 2);
      else this.showAll();
    }).observe(byId("map"));
    this.showAll();
  }

  /** A link's place in the network's lists, or -1. @param {string} id */
  indexOf(id) {
    return this.index.get(id) ?? -1;
  }

  /** As in "northbound". @param {string} id */
  heading(id) {
    const [east, north] = span(this.links.shape[this.indexOf(id)].slice(-4));
    if (!east && !north) return id;
    return `${Math.abs(east) > Math.abs(north) ? (east > 0 ? "east" : "west") : north > 0 ? "north" : "south"}bound`;
  }

  showAll() {
    this.fit(this.placed, 0);
    this.userMoved = false;
  }

  /** @param {string[]} ids */
  showLinks(ids) {
    const links = ids.map((id) => this.indexOf(id)).filter((at) => this.boxes[at]?.every(Number.isFinite));
    if (links.length) this.fit(links, Math.max(this.typicalLinkM, 120));
    this.userMoved = true;
  }

  /** @param {number[]} links @param {number} marginM */
  fit(links, marginM) {
    const [west, south, east, north] = boxOf(links.flatMap((at) => this.boxes[at]));
    const { width, height } = byId("map").getBoundingClientRect();
    const [across, up] = [east - west + 2 * marginM || 1, north - south + 2 * marginM || 1];
    const scale = Math.min((width - 50) / across, Math.max(height - 120, 50) / up);
    this.view = { scale, x: width / 2 - (scale * (west + east)) / 2, y: height / 2 + (scale * (south + north)) / 2 };
    this.draw();
  }

  /** The roads that are on the screen, the longest first. */
  visible() {
    const { scale, x, y } = this.view;
    const [west, east] = [(-20 - x) / scale, (this.overlay.clientWidth + 20 - x) / scale];
    const [south, north] = [(y - this.overlay.clientHeight - 20) / scale, (y + 20) / scale];
    return this.placed.filter((at) => {
      const box = this.boxes[at];
      return box[0] < east && box[2] > west && box[1] < north && box[3] > south && !this.links.connector[at];
    });
  }

  /** @param {number} dx @param {number} dy */
  move(dx, dy, factor = 1, x = this.overlay.clientWidth / 2, y = this.overlay.clientHeight / 2) {
    const view = this.view;
    factor = Math.min(Math.max(factor, 1e-4 / view.scale), 40 / view.scale);
    this.view = { scale: view.scale * factor, x: x + (view.x - x) * factor + dx, y: y + (view.y - y) * factor + dy };
    this.userMoved = true;
    const [now, then, k] = [this.view, this.drawnView, this.view.scale / this.drawnView.scale];
    this.roads.style.transform =
      this.names.style.transform = `matrix(${k},0,0,${k},${now.x - then.x * k},${now.y - then.y * k})`;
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
    const side = this.links.two_way[link] ? (this.network.left_hand ? -0.75 : 0.75) : 0;
    const sideways = (side * this.lineWidth) / (Math.hypot(east, north) || 1);
    return shape.map((value, n) =>
      n % 2 ? y - value * scale + east * sideways : x + value * scale + north * sideways,
    );
  }

  /** @type {(link: number, share: number) => Point} */
  along(link, share) {
    return pointAlong(this.screenLine(link), share);
  }

  /** @param {Pen} pen @param {number[]} links @param {string} colour @param {number} width */
  stroke(pen, links, colour, width) {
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
      pen.moveTo(line[0], line[1]);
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
    const shown = this.visible();
    for (const at of shown)
      byLevel[Math.max(congestionLevel(this.seconds[at] ?? 0, this.links.free_s[at]), 0)].push(at);
    CONGESTION_LEVELS.forEach((level, n) => {
      const wide = (/** @type {number} */ at) => this.links.lanes[at] > 1;
      const narrow = byLevel[n].filter((at) => !wide(at));
      this.stroke(pen, narrow, level.colour, width * level.width * 0.7 + n * 0.5);
      this.stroke(pen, byLevel[n].filter(wide), level.colour, width * level.width * 1.1 + n * 0.5);
    });
    drawArrows(pen, this, shown);
    this.namesShown = drawNames(this.clear(this.names), this, shown);
    for (const signal of this.network.signals) MARKS.signal(pen, ...this.toScreen(signal.xy), Math.max(width * 1.4, 4));
    for (const beacon of this.network.beacons) MARKS.beacon(pen, ...this.boardAt(beacon), Math.max(width * 0.6, 1.3));
    this.drawnView = this.view;
    this.roads.style.transform = this.names.style.transform = "";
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

  drawScale() {
    const most = 110 / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * ([5, 2].find((times) => times * power <= most) ?? 1);
    byId("scale").hidden = !this.placed.length;
    byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
    byId("scale").style.width = `${metres * this.view.scale}px`;
  }

  // Each signal's stage, and a bar at the stop line of each approach that is green in it.
  /** @param {Pen} pen */
  drawStages(pen) {
    for (const { board, stages, xy } of this.network.signals) {
      const stage = this.stages[board ?? 0]?.stage;
      if (stage === undefined || this.lineWidth < 2) continue;
      Object.assign(pen, { strokeStyle: GREEN, lineWidth: this.lineWidth + 1, lineCap: "butt" });
      pen.beginPath();
      for (const line of (stages[stage] ?? []).map((id) => this.screenLine(this.indexOf(id)))) {
        pen.moveTo(...pointAlong(line, 1, -26));
        pen.lineTo(...pointAlong(line, 1));
      }
      pen.stroke();
      MARKS.stage(pen, ...this.toScreen(xy), stage + 1);
    }
  }

  drawOverlay() {
    this.drawScale();
    const [pen, width] = [this.clear(this.overlay), this.lineWidth];
    this.stroke(
      pen,
      this.closed.map((id) => this.indexOf(id)),
      CLOSED,
      width + 1,
    );
    for (const { links, colour } of this.layers)
      this.stroke(
        pen,
        links.map((id) => this.indexOf(id)),
        colour,
        width + 3,
      );
    const highlighted = this.highlight.map((id) => this.indexOf(id));
    if (!this.thinHighlight && !this.layers.length) this.stroke(pen, highlighted, "#fff", width + 7);
    this.stroke(
      pen,
      highlighted,
      BLUE,
      this.thinHighlight ? Math.max(width * 0.5, 1.2) : width + (this.layers.length ? 0 : 3),
    );
    if (this.showVehicles) this.drawStages(pen);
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
    const shown = this.visible();
    for (const at of shown) {
      const line = this.screenLine(at);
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
    const ending = shown.find(
      (at) => this.lineWidth > 2 && away(this.toScreen(this.links.shape[at].slice(-2))) < reach,
    );
    return {
      link: this.links.id[link],
      board: board && "link" in board ? board.id : undefined,
      junction: board ? board.junction : this.links.to[ending ?? -1],
    };
  }
}
