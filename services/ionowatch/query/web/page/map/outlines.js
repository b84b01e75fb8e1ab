// The sea, the land, borders and the graticule.

import { font } from "../dom.js";
import { words } from "../words.js";
import { polar, wrapped } from "./view.js";

// The lines are bright because the map is mostly read under the night's shade.
const SEA = "#22364f";
const LAYERS = [
  { name: "land", fill: "#3b4f68", stroke: "#b4c8e0", width: 1 },
  { name: "lakes", fill: SEA },
  { name: "states", stroke: "#6d85a3", width: 0.6, leastPxPerDeg: 6 },
  { name: "countries", stroke: "#b4c8e0", width: 0.9 },
];

/** The server sends each shape as steps in longitude and latitude, in whole units. */
export function shapesOf({ units_per_deg: unitsPerDeg, layers }) {
  const shapeOf = (steps) => {
    const trace = (visit) => {
      for (let at = 0, lon = 0, lat = 0; at < steps.length; at += 2) {
        visit((lon += steps[at] / unitsPerDeg), (lat += steps[at + 1] / unitsPerDeg));
      }
    };
    const shape = { trace, paths: new Map(), west: 180, east: -180, south: 90, north: -90 };
    trace((lon, lat) => {
      shape.west = Math.min(shape.west, lon);
      shape.east = Math.max(shape.east, lon);
      shape.south = Math.min(shape.south, lat);
      shape.north = Math.max(shape.north, lat);
    });
    return shape;
  };
  return Object.fromEntries(Object.entries(layers).map(([name, shapes]) => [name, shapes.map(shapeOf)]));
}

/** A shape in degrees: of longitude and latitude, or else from a pole. */
function pathOf({ trace, paths }, pole) {
  if (!paths.has(pole)) {
    const path = new Path2D();
    trace((lon, lat) => (pole ? path.lineTo(...polar(pole, lon, lat)) : path.lineTo(lon, lat)));
    paths.set(pole, path);
  }
  return paths.get(pole);
}

/** The longitudes and latitudes that the map may show. */
function boundsOf(projection) {
  const { width, height, pole } = projection;
  const [[west, north], [east, south]] = [projection.place(0, 0), projection.place(width, height)];
  if (!pole) return { west, east, south, north };
  return { west: -180, east: 180, south: pole > 0 ? Math.min(south, north) : -90, north: pole > 0 ? 90 : Math.max(south, north) };
}

export function drawOutlines(pen, projection, shapes) {
  const { width, height, pxPerDeg, pxPerLon, pole, view } = projection;
  pen.fillStyle = SEA;
  pen.fillRect(0, 0, width, height);
  const { west, east, south, north } = boundsOf(projection);
  for (const turnDeg of !shapes ? [] : pole ? [0] : [-360, 0, 360]) {
    pen.save();
    pen.translate(...(pole ? projection.xy(0, 90 * pole) : [width / 2 + (turnDeg - view.lon) * pxPerLon, projection.xy(0, 0)[1]]));
    pen.scale(pole ? pxPerDeg : pxPerLon, pole ? pxPerDeg : -pxPerDeg);
    pen.rotate((pole * view.lon * Math.PI) / 180);
    for (const layer of LAYERS.filter(({ leastPxPerDeg = 0 }) => pxPerDeg >= leastPxPerDeg)) {
      Object.assign(pen, { fillStyle: layer.fill, strokeStyle: layer.stroke, lineJoin: "round" });
      pen.lineWidth = layer.width / pxPerDeg;
      for (const shape of shapes[layer.name]) {
        if (shape.east + turnDeg < west || shape.west + turnDeg > east || shape.north < south || shape.south > north) continue;
        if (layer.fill) pen.fill(pathOf(shape, pole));
        if (layer.stroke) pen.stroke(pathOf(shape, pole));
      }
    }
    pen.restore();
  }
}

export function drawGraticule(pen, projection) {
  const { width, height, pxPerDeg, pole, view } = projection;
  const { west, east, south, north } = boundsOf(projection);
  const stepDeg = [1, 2, 5, 10, 30].find((each) => each * pxPerDeg >= 70) ?? 60;
  const label = (deg, [below, above]) => `${Math.abs(deg)}°${deg % 180 ? (deg < 0 ? below : above) : ""}`;
  const every = (step, from, to) => Array.from({ length: Math.ceil(to / step) - Math.ceil(from / step) }, (_, at) => (Math.ceil(from / step) + at) * step);
  Object.assign(pen, { strokeStyle: "#ffffff10", fillStyle: "#93a6bf", lineWidth: 1, font: font(10) });
  const lines = new Path2D();
  for (const lon of every(pole ? 30 : stepDeg, west, east)) {
    const [top, bottom] = [north, south].map((lat) => projection.xy(lon, lat).map((px) => Math.round(px) + 0.5));
    lines.moveTo(...top);
    lines.lineTo(...bottom);
    const [x, y] = pole ? projection.xy(lon, view.lat - (pole * view.span) / 3) : [top[0], height];
    if (x > 36 && x < width - 40) pen.fillText(label(wrapped(lon), words.westEast), x + 4, y - 6);
  }
  for (const lat of every(stepDeg, Math.max(south, -89), Math.min(north, 90))) {
    const y = Math.round(projection.xy(view.lon, lat)[1]) + 0.5;
    lines.moveTo(pole ? width / 2 + Math.abs(y - projection.poleY) : 0, pole ? projection.poleY : y);
    if (pole) lines.arc(width / 2, projection.poleY, Math.abs(y - projection.poleY), 0, 2 * Math.PI);
    else lines.lineTo(width, y);
    if (y > 16) pen.fillText(label(lat, "SN"), pole ? width / 2 + 4 : 6, y - 4);
  }
  pen.stroke(lines);
}
