// The pierce points and the stations.

import { clamp, font } from "../dom.js";
import { FAINT, INK, SHADOW, drawMark, drawStation } from "../marks.js";
import { markedName } from "../words.js";

const SPRITE_PX = 40;
const LABEL_HEIGHT_PX = 14;
const MAX_LABELS = 60;

/** Copying a small picture is several times as fast as drawing the shape, which tells with 10,000 points. */
function spriteOf(mark, scale) {
  const half = Math.min(Math.ceil(1.25 * mark.radius * scale + 1), SPRITE_PX);
  const side = Math.ceil(2 * half * devicePixelRatio);
  const canvas = new OffscreenCanvas(side, side);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  drawMark(pen, mark, half, half, scale);
  return { image: canvas.transferToImageBitmap(), half };
}

/** The points come in order of value, so the worst lie on top. */
export function drawPoints(pen, projection, frame, chosen) {
  const scale = clamp(Math.sqrt(projection.pxPerDeg / 18), 0.55, 1.35) * (frame.index.per_station ? 2.6 : 1);
  const sprites = new Map();
  const picked = frame.stations.find((station) => station.name === chosen && station.lon !== null);
  if (picked) drawSightLines(pen, projection, picked);
  pen.save();
  pen.resetTransform();
  for (const { lon, lat, mark } of [...frame.points, ...frame.lost]) {
    if (!projection.shows(lon, lat, SPRITE_PX)) continue;
    if (!sprites.has(mark)) sprites.set(mark, spriteOf(mark, scale));
    const { image, half } = sprites.get(mark);
    const [x, y] = projection.xy(lon, lat).map((px) => Math.round((px - half) * devicePixelRatio));
    pen.drawImage(image, x, y);
  }
  pen.restore();
  for (const { image } of sprites.values()) image.close();
}

function drawSightLines(pen, projection, station) {
  const [x, y] = projection.xy(station.lon, station.lat);
  Object.assign(pen, { strokeStyle: "#ffffff55", lineWidth: 1 });
  pen.beginPath();
  for (const [toX, toY] of station.points.map(({ lon, lat }) => projection.xy(lon, lat))) {
    if (Math.abs(toX - x) > 90 * projection.pxPerDeg) continue; // it lies across the map's edge
    pen.moveTo(x, y);
    pen.lineTo(toX, toY);
  }
  pen.stroke();
}

export function drawStations(pen, projection, frame, chosen) {
  const urgency = (station) => 2 * (station.name === chosen) + (station.condition === "stale");
  const shown = frame.stations
    .filter(({ lon, lat }) => lon !== null && projection.shows(lon, lat, 8))
    .sort((one, other) => urgency(other) - urgency(one))
    .map((station) => {
      const [x, y] = projection.xy(station.lon, station.lat);
      return { station, x, y, label: station.isDelayed || frame.isMixed ? markedName(station) : station.name };
    });
  const isCrowded = shown.length > MAX_LABELS;
  for (const { station, x, y } of shown.toReversed()) {
    const isFilled = frame.index.per_station && station.points.length;
    if (station.name === chosen) drawStation(pen, "reporting", x, y, isFilled ? 20 : 10);
    if (!isFilled) drawStation(pen, station.condition, x, y, isCrowded ? 3 : 5);
  }
  const labelled = shown.filter(({ station }) => !isCrowded || urgency(station)).slice(0, MAX_LABELS);
  drawLabels(pen, labelled, chosen, frame.index.per_station ? 18 : 10);
}

/** A label that would cover an earlier one is left out. */
function drawLabels(pen, placed, chosen, gapPx) {
  const taken = [];
  Object.assign(pen, { font: font(11, 600), textBaseline: "middle", strokeStyle: SHADOW, lineWidth: 3 });
  for (const { station, x, y, label } of placed) {
    const left = x + gapPx + 4 * (station.name === chosen);
    const right = left + Math.min(pen.measureText(label).width, 150);
    const covers = (box) => x - 6 < box.right && right > box.x - 6 && Math.abs(y - box.y) < LABEL_HEIGHT_PX;
    if (taken.some(covers)) continue;
    taken.push({ x, right, y });
    pen.fillStyle = station.condition === "reporting" ? INK : FAINT;
    pen.strokeText(label, left, y, 150);
    pen.fillText(label, left, y, 150);
  }
}

/** A cross-hair, which marks the chosen place. */
export function drawPlace(pen, projection, { lon, lat }) {
  const [x, y] = projection.xy(lon, lat);
  const hairs = new Path2D(`M${x - 15} ${y}h10m10 0h10M${x} ${y - 15}v10m0 10v10`);
  for (const [strokeStyle, lineWidth] of [[SHADOW, 6], ["#ffffff", 2.5]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke(hairs);
  }
}

/** The one of `things` that is nearest to a place on the screen, if any is within reach. */
export function nearest(things, projection, [x, y], reachPx) {
  let found = null;
  for (const thing of things) {
    const [itsX, itsY] = projection.xy(thing.lon, thing.lat);
    const apartPx = Math.hypot(itsX - x, itsY - y);
    if (thing.lon !== null && apartPx <= reachPx) [found, reachPx] = [thing, apartPx];
  }
  return found;
}
