// Street names and one-way arrows, for as many roads as there is room for.

const CELL_PX = 12;
const REPEAT_PX = 320; // between two labels of one street
const MOST_TRIES = 1500;
const ARROW_EVERY_PX = 45;

/** The middle of a line on the screen, and its direction over `spanPx` there. @param {number[]} line @param {number} spanPx */
function middleOf(line, spanPx) {
  const [before, middle, after] = [-spanPx / 2, 0, spanPx / 2].map((px) => pointAlong(line, 0.5, px));
  return { x: middle[0], y: middle[1], angle: Math.atan2(after[1] - before[1], after[0] - before[0]) };
}

/** The point that is `share` of the way along a line, and `morePx` further. @type {(line: number[], share: number, morePx?: number) => Point} */
export function pointAlong(line, share, morePx = 0) {
  const steps = [];
  for (let n = 2; n < line.length; n += 2) steps.push(Math.hypot(line[n] - line[n - 2], line[n + 1] - line[n - 1]));
  const whole = steps.reduce((a, b) => a + b);
  let [left, n] = [Math.min(Math.max(share * whole + morePx, 0), whole), 0];
  while (n < steps.length - 1 && left > steps[n]) left -= steps[n++];
  const part = left / (steps[n] || 1);
  const [x0, y0, x1, y1] = line.slice(2 * n);
  return [x0 + (x1 - x0) * part, y0 + (y1 - y0) * part];
}

/** @param {Pen} pen @param {import("./map.js").RoadMap} map @param {number[]} shown the longest first */
export function drawArrows(pen, map, shown) {
  Object.assign(pen, { strokeStyle: "#3b4656", lineWidth: 1.4, lineCap: "round" });
  pen.beginPath();
  for (const link of shown) {
    if (map.spanM[link] * map.view.scale < ARROW_EVERY_PX) break;
    if (map.links.two_way[link]) continue;
    const { x, y, angle } = middleOf(map.screenLine(link), 10);
    for (const [turn, px] of [
      [0.6, 6],
      [-0.6, 6],
      [0, 12],
    ]) {
      pen.moveTo(x, y);
      pen.lineTo(x - px * Math.cos(angle + turn), y - px * Math.sin(angle + turn));
    }
  }
  pen.stroke();
}

/** @param {Pen} pen @param {import("./map.js").RoadMap} map @param {number[]} shown the longest first */
export function drawNames(pen, map, shown) {
  const [taken, written] = [new Set(), /** @type {Map<string, Point[]>} */ (new Map())];
  const [width, height] = [map.overlay.clientWidth, map.overlay.clientHeight];
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: "#2b3544", strokeStyle: "#f6f5f1", lineWidth: 3 });
  for (const link of shown.filter((at) => map.links.name[at]).slice(0, MOST_TRIES)) {
    const [name, px] = [map.links.name[link], map.spanM[link] * map.view.scale];
    if (px < 24) break;
    const half = pen.measureText(name).width / 2;
    const middle = middleOf(map.screenLine(link), 2 * half);
    const others = written.get(name) ?? [];
    if (px < 0.8 * half || others.some(([x, y]) => Math.hypot(x - middle.x, y - middle.y) < REPEAT_PX)) continue;
    const angle =
      Math.cos(middle.angle) < 0.05 && middle.angle !== -Math.PI / 2 ? middle.angle + Math.PI : middle.angle;
    const { x, y } = middle;
    const points = [];
    for (let along = -half; along < half + CELL_PX / 2; along += CELL_PX / 2)
      points.push([x + along * Math.cos(angle), y + along * Math.sin(angle)]);
    const cells = points.map(([a, b]) => Math.floor(a / CELL_PX) * 4096 + Math.floor(b / CELL_PX));
    if (cells.some((cell) => taken.has(cell)) || points.some(([a, b]) => a < 0 || b < 0 || a > width || b > height))
      continue;
    for (const cell of cells) for (const step of [0, 1, -1, 4096, -4096]) taken.add(cell + step);
    written.set(name, [...others, [x, y]]);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.strokeText(name, 0, 0);
    pen.fillText(name, 0, 0);
    pen.restore();
  }
  return [...written.keys()];
}
