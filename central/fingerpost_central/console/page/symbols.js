// How things look on the map. Congestion gets darker and wider, and every marker has a shape of its
// own, so nothing depends on telling red from green.

export const CONGESTION_LEVELS = [
  { name: "Flowing", below: 1.6, colour: "#b4bcc6", width: 1 },
  { name: "Busy", below: 2.3, colour: "#f2b134", width: 1.3 },
  { name: "Slow", below: 3.5, colour: "#d95f0e", width: 1.7 },
  { name: "Jammed", below: Infinity, colour: "#54123b", width: 2.1 },
];
export const [BLUE, GREEN, CLOSED, CUT_OFF] = ["#0b5cad", "#0a7a4b", "#111", "#c2259b"];

// A wait at a signal should not make a short link look jammed.
const ALLOWANCE_S = 20;
/** @param {number} seconds @param {number} freeS */
export const congestionLevel = (seconds, freeS) =>
  CONGESTION_LEVELS.findIndex((level) => (seconds + ALLOWANCE_S) / (freeS + ALLOWANCE_S) < level.below);

/** @type {(pen: Pen, points: number[][], fill: string, outline?: string | null) => void} */
function polygon(pen, points, fill, outline = "#fff") {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.closePath();
  paint(pen, fill, outline);
}

/** @type {(pen: Pen, x: number, y: number, r: number, fill: string, outline?: string) => void} */
function disc(pen, x, y, r, fill, outline = "#fff") {
  pen.beginPath();
  pen.arc(x, y, r, 0, 7);
  paint(pen, fill, outline);
}

/** @type {(pen: Pen, fill: string, outline: string | null) => void} */
function paint(pen, fill, outline) {
  pen.fillStyle = fill;
  pen.fill();
  if (!outline) return;
  pen.strokeStyle = outline;
  pen.lineWidth = 1.2;
  pen.stroke();
}

/** @type {(pen: Pen, x: number, y: number, text: string, colour: string) => void} */
function letter(pen, x, y, text, colour) {
  Object.assign(pen, {
    fillStyle: colour,
    font: "bold 12px system-ui, sans-serif",
    textAlign: "center",
    textBaseline: "middle",
  });
  pen.fillText(text, x, y + 1);
}

/** @type {(x: number, y: number, halfWidth: number, halfHeight: number) => number[][]} */
const box = (x, y, w, h) => [
  [x - w, y - h],
  [x + w, y - h],
  [x + w, y + h],
  [x - w, y + h],
];

/** @type {Mark} */
const diamond = (pen, x, y, r = 7) =>
  polygon(
    pen,
    [
      [x - r, y],
      [x, y - r],
      [x + r, y],
      [x, y + r],
    ],
    "#fff",
    "#14283f",
  );

/** @satisfies {Record<string, Mark>} */
export const MARKS = {
  beacon: (pen, x, y, r = 3.5) => polygon(pen, box(x, y, r, r), "#14283f", r > 2 ? "#fff" : null),
  real(pen, x, y) {
    disc(pen, x, y, 11, GREEN);
    letter(pen, x, y, "★", "#fff");
  },
  needsAttention(pen, x, y) {
    polygon(pen, box(x, y, 7, 7), "#ffd866", "#14283f");
    letter(pen, x, y, "×", "#14283f");
  },
  signal: diamond,
  stage(pen, x, y, stage = 1) {
    diamond(pen, x, y, 11);
    letter(pen, x, y, String(stage), "#14283f");
  },
  sign(pen, x, y) {
    polygon(pen, box(x, y, 10, 7), "#14283f");
    letter(pen, x, y, "≡", "#ffd866");
  },
  incident(pen, x, y) {
    polygon(
      pen,
      [
        [x - 11, y + 8],
        [x, y - 11],
        [x + 11, y + 8],
      ],
      "#ffd866",
      "#14283f",
    );
    letter(pen, x, y + 1, "!", "#14283f");
  },
  closure(pen, x, y) {
    disc(pen, x, y, 9, "#111");
    polygon(pen, box(x, y, 5.5, 1.6), "#fff", null);
  },
  message(pen, x, y) {
    disc(pen, x, y, 8, "#fff", BLUE);
    letter(pen, x, y, "i", BLUE);
  },
  guided: (pen, x, y, r = 4) => disc(pen, x, y, r, "#1683f0"),
  unguided: (pen, x, y, r = 4) => disc(pen, x, y, r * 0.75, "#fff", "#566170"),
};

/** @type {(pen: Pen, x: number, y: number, text: string) => void} */
export function drawPin(pen, x, y, text) {
  disc(pen, x, y, 10, BLUE);
  letter(pen, x, y, text, "#fff");
}
