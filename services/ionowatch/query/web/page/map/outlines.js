// The sea, the land, borders and the graticule.

import { font } from "../dom.js";
import { words } from "../words.js";
import { wrapped } from "./view.js";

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
    const shape = { path: new Path2D(), west: 180, east: -180, south: 90, north: -90 };
    for (let at = 0, lon = 0, lat = 0; at < steps.length; at += 2) {
      lon += steps[at] / unitsPerDeg;
      lat += steps[at + 1] / unitsPerDeg;
      shape.path.lineTo(lon, lat);
      shape.west = Math.min(shape.west, lon);
      shape.east = Math.max(shape.east, lon);
      shape.south = Math.min(shape.south, lat);
      shape.north = Math.max(shape.north, lat);
    }
    return shape;
  };
  return Object.fromEntries(Object.entries(layers).map(([name, shapes]) => [name, shapes.map(shapeOf)]));
}

export function drawOutlines(pen, projection, shapes) {
  const { width, height, pxPerDeg, view } = projection;
  pen.fillStyle = SEA;
  pen.fillRect(0, 0, width, height);
  const [south, north] = [projection.lat(height), projection.lat(0)];
  for (const turnDeg of shapes ? [-360, 0, 360] : []) {
    const [west, east] = [projection.lon(0) - turnDeg, projection.lon(width) - turnDeg];
    pen.save();
    pen.translate(width / 2 + (turnDeg - view.lon) * pxPerDeg, projection.y(0));
    pen.scale(pxPerDeg, -pxPerDeg);
    for (const layer of LAYERS.filter(({ leastPxPerDeg = 0 }) => pxPerDeg >= leastPxPerDeg)) {
      Object.assign(pen, { fillStyle: layer.fill, strokeStyle: layer.stroke, lineJoin: "round" });
      pen.lineWidth = layer.width / pxPerDeg;
      for (const shape of shapes[layer.name]) {
        if (shape.east < west || shape.west > east || shape.north < south || shape.south > north) continue;
        if (layer.fill) pen.fill(shape.path);
        if (layer.stroke) pen.stroke(shape.path);
      }
    }
    pen.restore();
  }
}

export function drawGraticule(pen, projection) {
  const { width, height, pxPerDeg } = projection;
  const stepDeg = [1, 2, 5, 10, 30].find((each) => each * pxPerDeg >= 70) ?? 60;
  const first = (deg) => Math.ceil(deg / stepDeg) * stepDeg;
  const label = (deg, [below, above]) => `${Math.abs(deg)}°${deg % 180 ? (deg < 0 ? below : above) : ""}`;
  Object.assign(pen, { strokeStyle: "#ffffff10", fillStyle: "#93a6bf", lineWidth: 1, font: font(10) });
  pen.beginPath();
  for (let lon = first(projection.lon(0)); lon < projection.lon(width); lon += stepDeg) {
    const x = Math.round(projection.x(lon)) + 0.5;
    pen.moveTo(x, 0);
    pen.lineTo(x, height);
    if (x > 36 && x < width - 40) pen.fillText(label(wrapped(lon), words.westEast), x + 4, height - 6);
  }
  for (let lat = first(Math.max(projection.lat(height), -89)); lat < Math.min(projection.lat(0), 90); lat += stepDeg) {
    const y = Math.round(projection.y(lat)) + 0.5;
    pen.moveTo(0, y);
    pen.lineTo(width, y);
    if (y > 16) pen.fillText(label(lat, "SN"), 6, y - 4);
  }
  pen.stroke();
}
