// The bubbles that stations have seen, and arrows for their drift.

import { clamp, font } from "../dom.js";
import { STEP_S } from "../forecast.js";
import { BUBBLE, SHADOW, drawArrow } from "../marks.js";
import { parse } from "../time.js";

const RAD = Math.PI / 180;
const M_PER_DEG = 117_300; // on the shell of the pierce points, at 350 km
const DRIFT_REACH_DEG = 9;
const LONGEST_CARRIED_S = 2400;
const [HALF_WIDTH_DEG, HALF_LENGTH_DEG] = [0.4, 1.5];
const ARROW_PX_PER_M_PER_S = 0.3;

const layer = new OffscreenCanvas(1, 1);

function driftNear({ lon, lat }, drifts) {
  let [found, reachDeg] = [null, DRIFT_REACH_DEG];
  for (const drift of drifts) {
    const apartDeg = Math.hypot(drift.lon - lon, drift.lat - lat);
    if (apartDeg < reachDeg) [found, reachDeg] = [drift, apartDeg];
  }
  return found;
}

/**
 * Where the bubbles are at `time`. One that a satellite is still crossing is at its pierce point. Any other has
 * drifted on from its deepest point, and is left out if its passage was too long to say when that was.
 */
export function placed({ bubbles, drifts, issued }, { index, points, lost }, time) {
  const nameOf = ({ station, satellite }) => `${station} ${satellite}`;
  const pierced = new Map([...(index.window_s <= STEP_S ? points : []), ...lost].map((point) => [nameOf(point), point]));
  return bubbles.flatMap((bubble) => {
    const [start, end, drift] = [parse(bubble.start_gps), parse(bubble.end_gps), driftNear(bubble, drifts)];
    const tilt = drift ? drift.tilt_deg * RAD : undefined;
    const isPassing = end > issued - STEP_S || bubble.ending === "open";
    const point = isPassing && pierced.get(nameOf(bubble));
    if (point) return { lon: point.lon, lat: point.lat, tilt };
    if (end - start > LONGEST_CARRIED_S) return [];
    if (!drift) return isPassing ? bubble : [];
    const movedDeg = (drift.east_m_per_s * (time - (start + end) / 2)) / M_PER_DEG;
    const lon = bubble.lon + (movedDeg * Math.cos(tilt)) / Math.cos(bubble.lat * RAD);
    return { lon, lat: bubble.lat - movedDeg * Math.sin(tilt), tilt };
  });
}

/** Each sighting is an oval along the bubbles' axis, or a disc if that is unknown. Those that touch merge. */
export function drawBubbles(pen, projection, bubbles) {
  const ovals = new Path2D();
  const shown = bubbles.filter(({ lon, lat }) => projection.shows(lon, lat, HALF_LENGTH_DEG * projection.pxPerDeg));
  if (!shown.length) return;
  for (const { lon, lat, tilt } of shown) {
    const halvesDeg = tilt === undefined ? [1.5 * HALF_WIDTH_DEG, 1.5 * HALF_WIDTH_DEG] : [HALF_WIDTH_DEG, HALF_LENGTH_DEG];
    const [across, along] = halvesDeg.map((deg) => Math.max(deg * projection.pxPerDeg, 2));
    const oval = new Path2D();
    oval.ellipse(...projection.xy(lon, lat), across, along, tilt ?? 0, 0, 2 * Math.PI);
    ovals.addPath(oval);
  }
  const own = Object.assign(layer, { width: pen.canvas.width, height: pen.canvas.height }).getContext("2d");
  own.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(own, { strokeStyle: BUBBLE, lineWidth: 3 });
  own.stroke(ovals);
  own.globalCompositeOperation = "destination-out"; // leaves the outline of their union
  own.fill(ovals);
  Object.assign(own, { globalCompositeOperation: "source-over", fillStyle: `${BUBBLE}38` });
  own.fill(ovals);
  pen.drawImage(layer, 0, 0, projection.width, projection.height);
}

/** An arrow below each station that has a drift, as long as its speed. One that would cover another is left out. */
export function drawDrifts(pen, projection, drifts, chosen) {
  const taken = [];
  const doubt = (drift) => (drift.station === chosen ? -1 : drift.uncertainty_m_per_s);
  Object.assign(pen, { font: font(11, 600), textBaseline: "middle", textAlign: "center", lineJoin: "round" });
  for (const drift of drifts.toSorted((one, other) => doubt(one) - doubt(other))) {
    const [x, stationY] = projection.xy(drift.lon, drift.lat);
    const y = stationY + 20;
    if (!projection.shows(drift.lon, drift.lat) || taken.some((it) => Math.abs(it.x - x) < 84 && Math.abs(it.y - y) < 56)) continue;
    taken.push({ x, y });
    const speed = Math.abs(drift.east_m_per_s);
    const turn = drift.tilt_deg * RAD + (drift.east_m_per_s < 0 ? Math.PI : 0);
    drawArrow(pen, x, y, clamp(speed * ARROW_PX_PER_M_PER_S, 12, 80), turn);
    Object.assign(pen, { strokeStyle: SHADOW, lineWidth: 4 });
    pen.strokeText(`${Math.round(speed)} m/s`, x, y + 16);
    pen.fillText(`${Math.round(speed)} m/s`, x, y + 16);
  }
  pen.textAlign = "start";
}
