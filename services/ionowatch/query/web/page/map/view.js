// The projection, which is equirectangular. A view is its centre, and the degrees across its shorter side.

import { clamp } from "../dom.js";

const MIN_SPAN_DEG = 2;
const MAX_SPAN_DEG = 360;
const WORLD = { lon: -20, lat: 0, span: 180 };

export const wrapped = (lonDeg) => lonDeg - 360 * Math.round(lonDeg / 360);

export class Projection {
  constructor(view, width, height) {
    const side = Math.max(Math.min(width, height), 1);
    const span = clamp(view.span, MIN_SPAN_DEG, Math.min(MAX_SPAN_DEG, (360 * side) / Math.max(width, 1)));
    const pxPerDeg = side / span;
    const mostLat = Math.max(90 - height / pxPerDeg / 2, 0);
    Object.assign(this, { width, height, pxPerDeg });
    this.view = { lon: wrapped(view.lon), lat: clamp(view.lat, -mostLat, mostLat), span };
  }

  x = (lonDeg) => this.width / 2 + wrapped(lonDeg - this.view.lon) * this.pxPerDeg;
  y = (latDeg) => this.height / 2 - (latDeg - this.view.lat) * this.pxPerDeg;
  lon = (x) => this.view.lon + (x - this.width / 2) / this.pxPerDeg;
  lat = (y) => this.view.lat - (y - this.height / 2) / this.pxPerDeg;

  shows(lonDeg, latDeg, marginPx = 0) {
    const [right, down] = [this.x(lonDeg) - this.width / 2, this.y(latDeg) - this.height / 2];
    return Math.abs(right) <= this.width / 2 + marginPx && Math.abs(down) <= this.height / 2 + marginPx;
  }

  panned(rightPx, downPx) {
    const { lon, lat, span } = this.view;
    return this.#at({ lon: lon - rightPx / this.pxPerDeg, lat: lat + downPx / this.pxPerDeg, span });
  }

  /** What is at (x, y) stays there. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const centred = this.#at({ ...this.view, span: this.view.span / factor });
    const downPx = y - centred.y(this.lat(y));
    return centred.panned((centred.lon(x) - this.lon(x)) * centred.pxPerDeg, downPx);
  }

  #at = (view) => new Projection(view, this.width, this.height);
}

/** The view that holds all the stations, with room for their pierce points. */
export function viewOf(stations, width, height) {
  const placed = stations.filter((station) => station.lon !== null);
  if (!placed.length || !width || !height) return WORLD;
  const [[west, east], [south, north]] = ["lon", "lat"].map((axis) => {
    const degrees = placed.map((station) => station[axis]);
    return [Math.min(...degrees), Math.max(...degrees)];
  });
  const degPerPx = Math.max((east - west + 14) / width, (north - south + 14) / height);
  const span = Math.max(degPerPx * Math.min(width, height), 26);
  return { lon: (west + east) / 2, lat: (south + north) / 2, span };
}
