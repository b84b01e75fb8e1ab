// The projection. A view is its centre, and the degrees of arc across its shorter side.
// It is equirectangular, but azimuthal near a pole, where that would stretch every shape.

import { clamp } from "../dom.js";

const RAD = Math.PI / 180;
const MIN_SPAN_DEG = 2;
const MAX_SPAN_DEG = 360;
const WORLD = { lon: -20, lat: 0, span: 180 };
const TRUE_LAT_DEG = 30; // up to here a degree of longitude is as long as one of latitude
const [POLAR_LAT_DEG, POLAR_SPAN_DEG] = [55, 70];
const SKY_DEG = 7; // from a station to its pierce points, under the usual mask

export const wrapped = (lonDeg) => lonDeg - 360 * Math.round(lonDeg / 360);

/** Degrees from the pole, with longitude 0 towards the viewer. `pole` is 1 for the north and −1 for the south. */
export const polar = (pole, lonDeg, latDeg) => {
  const radius = 90 - pole * latDeg;
  return [radius * Math.sin(lonDeg * RAD), radius * pole * Math.cos(lonDeg * RAD)];
};

export class Projection {
  constructor(view, width, height) {
    const side = Math.max(Math.min(width, height), 1);
    const span = clamp(view.span, MIN_SPAN_DEG, Math.min(MAX_SPAN_DEG, (360 * side) / Math.max(width, 1)));
    const [pxPerDeg, isClose] = [side / span, span <= POLAR_SPAN_DEG];
    const pole = isClose && Math.abs(view.lat) >= POLAR_LAT_DEG ? Math.sign(view.lat) : 0;
    const mostLat = isClose ? 90 : Math.max(90 - height / pxPerDeg / 2, 0);
    const lat = clamp(view.lat, -mostLat, mostLat);
    const narrowing = isClose ? Math.min(Math.cos(lat * RAD) / Math.cos(TRUE_LAT_DEG * RAD), 1) : 1;
    Object.assign(this, { width, height, pxPerDeg, pole, pxPerLon: pxPerDeg * narrowing });
    this.view = { lon: wrapped(view.lon), lat, span };
    this.poleY = height / 2 - (90 * pole - lat) * pxPerDeg;
  }

  /** The pixel of a place. */
  xy(lonDeg, latDeg) {
    const { width, height, pxPerDeg, pxPerLon, pole, view } = this;
    if (!pole) return [width / 2 + wrapped(lonDeg - view.lon) * pxPerLon, height / 2 - (latDeg - view.lat) * pxPerDeg];
    const [right, down] = polar(pole, lonDeg - view.lon, latDeg);
    return [width / 2 + right * pxPerDeg, this.poleY + down * pxPerDeg];
  }

  /** The longitude and the latitude of a pixel. The longitude is not wrapped. */
  place(x, y) {
    const { width, height, pxPerDeg, pxPerLon, pole, view } = this;
    if (!pole) return [view.lon + (x - width / 2) / pxPerLon, view.lat - (y - height / 2) / pxPerDeg];
    const [right, down] = [x - width / 2, pole * (y - this.poleY)];
    return [view.lon + Math.atan2(right, down) / RAD, pole * (90 - Math.hypot(right, down) / pxPerDeg)];
  }

  shows(lonDeg, latDeg, marginPx = 0) {
    const [x, y] = this.xy(lonDeg, latDeg);
    return Math.abs(x - this.width / 2) <= this.width / 2 + marginPx && Math.abs(y - this.height / 2) <= this.height / 2 + marginPx;
  }

  panned(rightPx, downPx) {
    const [lon, lat] = this.place(this.width / 2 - rightPx, this.height / 2 - downPx);
    return this.#at({ lon, lat, span: this.view.span });
  }

  /** What is at (x, y) stays there. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const centred = this.#at({ ...this.view, span: this.view.span / factor });
    const [movedX, movedY] = centred.xy(...this.place(x, y));
    return centred.panned(x - movedX, y - movedY);
  }

  #at = (view) => new Projection(view, this.width, this.height);
}

/** The middle of some places, and the degrees that they span. It leaves out the widest gap in longitude. */
export function extentOf(places) {
  const [lons, lats] = ["lon", "lat"].map((axis) => places.map((place) => place[axis]).sort((one, other) => one - other));
  const gaps = lons.map((lon, at) => (lons[at + 1] ?? lons[0] + 360) - lon);
  const widest = gaps.indexOf(Math.max(...gaps));
  const wide = 360 - gaps[widest];
  return { lon: wrapped(lons[widest] - wide / 2), lat: (lats[0] + lats.at(-1)) / 2, wide, high: lats.at(-1) - lats[0] };
}

/** The view that holds some stations, with their pierce points. */
export function viewOf(stations, width, height) {
  if (!stations.length || !width || !height) return WORLD;
  const { lon, lat } = extentOf(stations);
  const side = Math.min(width, height);
  const spanFor = (trialSpan) => {
    const trial = new Projection({ lon, lat: trialSpan > POLAR_SPAN_DEG ? 0 : lat, span: trialSpan }, side, side);
    const [middleX, middleY] = trial.xy(lon, lat);
    const needed = (place, marginDeg) => {
      const [x, y] = trial.xy(place.lon, place.lat);
      const [across, up] = [x - middleX, y - middleY].map((px) => Math.abs(px) / trial.pxPerDeg + marginDeg);
      return 2 * side * Math.max(across / width, up / height);
    };
    const ofStations = Math.max(...stations.map((station) => needed(station, SKY_DEG)), 26);
    const ofPoints = stations.flatMap(({ points }) => points).reduce((most, point) => Math.max(most, needed(point, 0.5)), 0);
    return ofStations + 4 * Math.ceil(Math.max(ofPoints - ofStations, 0) / 4); // in steps, so that it seldom moves
  };
  const close = spanFor(POLAR_SPAN_DEG);
  return { lon, lat, span: close <= POLAR_SPAN_DEG ? close : Math.max(spanFor(MAX_SPAN_DEG), POLAR_SPAN_DEG + 1) };
}
