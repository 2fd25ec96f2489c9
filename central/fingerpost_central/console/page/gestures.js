// Moving the map and picking on it: by mouse, finger and keyboard.

import { byId } from "./dom.js";

const STEP_PX = 60;

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @param {import("./map.js").RoadMap} map */
export function listen(map) {
  const canvas = map.overlay;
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
    if (other) map.move(0, 0, (distance(now, other) || 1) / (distance(was, other) || 1), ...other);
    else if (dragged > 5) map.move(now[0] - was[0], now[1] - was[1]);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && dragged <= 5) map.onPick(map.pick(event.offsetX, event.offsetY));
  });
  canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      map.move(0, 0, Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    },
    { passive: false },
  );
  byId("zoom-in").onclick = () => map.move(0, 0, 1.6);
  byId("zoom-out").onclick = () => map.move(0, 0, 1 / 1.6);
  byId("zoom-all").onclick = () => map.showAll();

  canvas.addEventListener("keydown", (event) => {
    const step = event.shiftKey ? STEP_PX / 6 : STEP_PX;
    /** @type {Record<string, () => void>} */
    const keys = {
      ArrowLeft: () => map.move(step, 0),
      ArrowRight: () => map.move(-step, 0),
      ArrowUp: () => map.move(0, step),
      ArrowDown: () => map.move(0, -step),
      "+": () => map.move(0, 0, 1.6),
      "=": () => map.move(0, 0, 1.6),
      "-": () => map.move(0, 0, 1 / 1.6),
      0: () => map.showAll(),
      Enter: () => map.onPick(map.pick(canvas.clientWidth / 2, canvas.clientHeight / 2)),
    };
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
