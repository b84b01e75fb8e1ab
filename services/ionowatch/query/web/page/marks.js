// How a level looks. Shape and size tell the levels apart as well as colour does.

import { cleared, element } from "./dom.js";

const LEVELS = {
  none: { colour: "#6f93b3", shape: "circle", radius: 2 },
  very_weak: { colour: "#58b4e8", shape: "circle", radius: 3.2 },
  low: { colour: "#58b4e8", shape: "circle", radius: 3 },
  weak: { colour: "#b9e8dc", shape: "square", radius: 3.3 },
  moderate: { colour: "#ffd166", shape: "diamond", radius: 4.4 },
  strong: { colour: "#ff5d52", shape: "triangle", radius: 5.6 },
};
const UNGRADED = { colour: "#c5b3f5", shape: "circle", radius: 3.2 };

const CORNERS = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[0, -1.2], [1.05, 0], [0, 1.2], [-1.05, 0]],
  cross: [[0, -0.4], [0.7, -1.1], [1.1, -0.7], [0.4, 0], [1.1, 0.7], [0.7, 1.1], [0, 0.4], [-0.7, 1.1], [-1.1, 0.7], [-0.4, 0], [-1.1, -0.7], [-0.7, -1.1]],
  triangle: [[0, -1.2], [1.12, 0.8], [-1.12, 0.8]],
};

export const INK = "#eef3fa";
export const FAINT = "#9fb0c6";
export const SHADOW = "#0a111d";
export const BUBBLE = "#ffa45c";
export const FORECAST = "#c9a2ff";
export const LOST = { colour: INK, shape: "cross", radius: 4.6 };

export const markOf = (level) => LEVELS[level] ?? UNGRADED;

/** For an index with no levels, the area of a mark follows its value's share of the scale. */
export const sizedMark = (share) => ({ ...UNGRADED, radius: 1.5 + 5.5 * Math.sqrt(Math.min(share, 1)) });

const hollows = new Map();

/** The mark of a simulated value that stands beside real ones. */
export function hollow(mark) {
  if (!hollows.has(mark)) hollows.set(mark, { ...mark, isHollow: true });
  return hollows.get(mark);
}

export function drawMark(pen, { colour, shape, radius, isHollow }, x, y, scale = 1) {
  const size = radius * scale;
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, size, 0, 2 * Math.PI);
  else for (const [right, down] of CORNERS[shape]) pen.lineTo(x + size * right, y + size * down);
  pen.closePath();
  Object.assign(pen, { fillStyle: colour, strokeStyle: SHADOW, lineWidth: 1.5, lineJoin: "round" });
  if (isHollow) pen.strokeStyle = colour;
  if (size > 2.5 || isHollow) pen.stroke();
  if (!isHollow) pen.fill();
}

/** A station is a ring: whole with data, broken with none, and crossed out when it is stale. */
export function drawStation(pen, condition, x, y, radius = 5) {
  const ring = new Path2D();
  ring.arc(x, y, radius, 0, 2 * Math.PI);
  if (condition === "stale") {
    for (const side of [-1, 1]) {
      ring.moveTo(x - 1.3 * radius, y - 1.3 * side * radius);
      ring.lineTo(x + 1.3 * radius, y + 1.3 * side * radius);
    }
  }
  Object.assign(pen, { strokeStyle: SHADOW, lineWidth: 3.6 });
  pen.stroke(ring);
  pen.setLineDash(condition === "empty" ? [2.6, 2.6] : []);
  pen.strokeStyle = { reporting: INK, empty: FAINT, stale: "#ff9ecb" }[condition];
  pen.lineWidth = 1.6;
  pen.stroke(ring);
  pen.setLineDash([]);
}

/** An arrow with its middle at (x, y), turned clockwise from the east. */
export function drawArrow(pen, x, y, lengthPx, turnRad = 0) {
  const half = lengthPx / 2;
  const arrow = new Path2D(`M${-half} -1.3H${half - 8}V-5L${half} 0L${half - 8} 5V1.3H${-half}Z`);
  Object.assign(pen, { fillStyle: "#b6f5c8", strokeStyle: SHADOW, lineWidth: 3, lineJoin: "round" });
  pen.save();
  pen.translate(x, y);
  pen.rotate(turnRad);
  pen.stroke(arrow);
  pen.fill(arrow);
  pen.restore();
}

/** The fill of what is unknown: slanted lines on a dark ground. */
export function hatching(pen, ink = "#8b93a166", ground = "#15171c80") {
  const tile = new OffscreenCanvas(9, 9).getContext("2d");
  Object.assign(tile, { fillStyle: ground, strokeStyle: ink });
  tile.fillRect(0, 0, 9, 9);
  tile.stroke(new Path2D("M-1 10L10 -1M-1 1L1 -1M8 10L10 8"));
  return pen.createPattern(tile.canvas, "repeat");
}

function icon(draw) {
  const canvas = element("canvas", { className: "icon", ariaHidden: "true" });
  draw(cleared(canvas, 18, 18));
  return canvas;
}

export const markIcon = (mark) => icon((pen) => drawMark(pen, mark, 9, 9.5, 1.15));
export const arrowIcon = () => icon((pen) => drawArrow(pen, 9, 9, 16));
export const stationIcon = (condition) => icon((pen) => drawStation(pen, condition, 9, 9));
