// The map: a ground that changes with the view, and the data over it.

import { byId, clamp, cleared } from "../dom.js";
import { get, repeater } from "../server.js";
import { paint, state, update, watch } from "../state.js";
import { day } from "../time.js";
import { levelName, withUnit, words } from "../words.js";
import { listen } from "./gestures.js";
import { drawPoints, drawStations, nearest } from "./markers.js";
import { drawGraticule, drawOutlines, shapesOf } from "./outlines.js";
import { drawEquator, drawNight } from "./sky.js";
import { Projection, viewOf } from "./view.js";

const FINE_PX_PER_DEG = 45;

const [ground, map, tip] = ["ground", "map", "tip"].map(byId);

export function projection() {
  const size = [map.clientWidth, map.clientHeight];
  return new Projection(state.view ?? viewOf(state.frame?.stations ?? [], ...size), ...size);
}

const fetched = new Map();

/** Gives null until the server has answered, and then calls `onArrival`. */
function geography(path, read, onArrival) {
  if (!fetched.has(path)) {
    fetched.set(path, null);
    repeater(async () => {
      fetched.set(path, read(await get(`geography/${path}`)));
      onArrival();
    })();
  }
  return fetched.get(path);
}

let groundKey = "";

function drawGround(shown, redraw) {
  const outlines = (detail) => geography(`outlines/${detail}`, shapesOf, redraw);
  const fine = shown.pxPerDeg > FINE_PX_PER_DEG && outlines("fine");
  const shapes = fine || outlines("coarse");
  const key = JSON.stringify([shown.view, shown.width, shown.height, devicePixelRatio, !fine, !shapes]);
  if (key !== groundKey) drawOutlines(cleared(ground), shown, shapes);
  groundKey = key;
}

function draw(redraw) {
  const [shown, pen, { frame, station }] = [projection(), cleared(map), state];
  drawGround(shown, redraw);
  if (frame) drawNight(pen, shown, frame.sun);
  drawGraticule(pen, shown);
  if (!frame) return;
  const equator = geography(`equator/${day(frame.time).slice(0, 4)}`, (line) => line, redraw);
  if (equator) drawEquator(pen, shown, equator);
  drawPoints(pen, shown, frame, station);
  drawStations(pen, shown, frame, station);
}

/** A station wins over the pierce points around it. */
function pointedAt(place, reachPx) {
  const station = place && state.frame && nearest(state.frame.stations, projection(), place, reachPx);
  if (station) return { name: station.name, point: station.worst };
  const point = place && state.frame && nearest(state.frame.points, projection(), place, reachPx);
  return point && { name: point.station, satellite: point.satellite, point };
}

function showTip(place) {
  const found = pointedAt(place, 9);
  tip.hidden = !found;
  map.classList.toggle("pointing", Boolean(found));
  if (!found) return;
  const { name, satellite, point } = found;
  const { index } = state.frame;
  const reading = point && `${index.symbol} ${withUnit(point.value, index)} ${levelName(point.level)}`;
  tip.textContent = `${name} ${satellite ?? ""}\n${reading ?? words.conditions.empty}`;
  tip.style.left = `${clamp(place[0] + 14, 0, map.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${clamp(place[1] + 14, 0, map.clientHeight - tip.offsetHeight - 4)}px`;
}

export function showMap() {
  const redraw = paint(["frame", "view", "station"], () => draw(redraw));
  new ResizeObserver(redraw).observe(map);
  let pointer = null;
  const actions = {
    pan: (...step) => update({ view: projection().panned(...step).view }),
    zoom: (...change) => update({ view: projection().zoomed(...change).view }),
    home: () => update({ view: null }),
    tap: (place) => update({ station: pointedAt(place, 18)?.name ?? state.station }),
    hover: (place) => showTip((pointer = place)),
  };
  listen(map, actions);
  watch(["frame"], () => showTip(pointer));
  byId("zoom-in").onclick = () => actions.zoom(1.6);
  byId("zoom-out").onclick = () => actions.zoom(1 / 1.6);
  byId("zoom-home").onclick = actions.home;
}
