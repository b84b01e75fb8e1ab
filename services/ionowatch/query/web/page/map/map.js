// The map: a ground that changes with the view, and the data over it.

import { verdictOf } from "../answer/outlook.js";
import { choosePlace } from "../answer/search.js";
import { byId, clamp, cleared, setText } from "../dom.js";
import { chosenStation, homeStations } from "../focus.js";
import { STEP_S, issueTime } from "../forecast.js";
import { get, repeater } from "../server.js";
import { paint, state, update, watch } from "../state.js";
import { day } from "../time.js";
import { levelName, markedName, withUnit, words } from "../words.js";
import { drawBubbles, drawDrifts, placed } from "./bubbles.js";
import { drawField } from "./field.js";
import { listen } from "./gestures.js";
import { drawPlace, drawPoints, drawStations, nearest } from "./markers.js";
import { drawGraticule, drawOutlines, shapesOf } from "./outlines.js";
import { drawEquator, drawNight } from "./sky.js";
import { Projection, viewOf, wrapped } from "./view.js";

const FINE_PX_PER_DEG = 45;

const [ground, map, tip, pin] = ["ground", "map", "tip", "pin"].map(byId);

export function projection() {
  const size = [map.clientWidth, map.clientHeight];
  return new Projection(state.view ?? viewOf(homeStations(), ...size), ...size);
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
  if (!map.clientWidth) return; // a phone shows the answer
  const [shown, pen, { frame, station, forecast, ahead, place }] = [projection(), cleared(map), state];
  drawGround(shown, redraw);
  if (frame) drawNight(pen, shown, frame.sun);
  drawGraticule(pen, shown);
  if (!frame) return;
  if (ahead) drawField(pen, shown, forecast, ahead - 1);
  const equator = geography(`equator/${day(frame.time).slice(0, 4)}`, (line) => line, redraw);
  if (equator) drawEquator(pen, shown, equator);
  if (!ahead) {
    if (forecast?.issued) drawBubbles(pen, shown, placed(forecast, frame, (frame.isLive ? frame.time : issueTime()) - STEP_S / 2));
    drawPoints(pen, shown, frame, station);
  }
  if (forecast?.issued) drawDrifts(pen, shown, forecast.drifts, station);
  drawStations(pen, shown, frame, station);
  if (place) drawPlace(pen, shown, place);
  showPin(shown);
}

/** The answer for the chosen place stands above it too, since a phone has its panel out of sight. */
function showPin(shown) {
  const { place } = state;
  pin.hidden = !place || !shown.shows(place.lon, place.lat);
  if (pin.hidden) return;
  const { tone, lines } = verdictOf(state);
  pin.className = tone;
  setText(pin, lines[0]);
  const [x, y] = shown.xy(place.lon, place.lat);
  pin.style.left = `${clamp(x - pin.offsetWidth / 2, 4, shown.width - pin.offsetWidth - 4)}px`;
  pin.style.top = `${y < shown.height / 3 ? y + 20 : y - 20 - pin.offsetHeight}px`;
}

/** A station wins over the pierce points around it. */
function pointedAt(place, stationPx = 9, pointPx = 6) {
  const { frame, ahead } = state;
  if (!place || !frame) return null;
  const station = nearest(frame.stations, projection(), place, stationPx);
  if (station) return { name: station.name, point: station.worst };
  const point = !ahead && nearest([...frame.points, ...frame.lost], projection(), place, pointPx);
  return point ? { name: point.station, satellite: point.satellite, point } : null;
}

/** Chooses what was tapped, or else the place itself. The keyboard taps the map's centre. */
function tap(pixel, isFinger) {
  const shown = projection();
  const found = isFinger ? pointedAt(pixel, 14, 0) : pointedAt(pixel); // a finger can't miss the dense points
  if (found) return update({ station: found.name });
  const [x, y] = pixel ?? [shown.width / 2, shown.height / 2];
  const [lon, lat] = shown.place(x, y);
  choosePlace({ lat: clamp(lat, -90, 90), lon: wrapped(lon) });
}

function readingOf(point) {
  const { index } = state.frame;
  if (state.ahead) return "";
  if (!point) return words.conditions.empty;
  return point.value === undefined ? words.lost : `${index.symbol} ${withUnit(point.value, index)} ${levelName(point.level)}`;
}

function showTip(place) {
  const found = pointedAt(place);
  tip.hidden = !found;
  map.classList.toggle("pointing", Boolean(found));
  if (!found) return;
  const { name, satellite, point } = found;
  tip.textContent = `${markedName(state.frame.stations.find((it) => it.name === name) ?? { name })} ${satellite ?? ""}\n${readingOf(point)}`;
  tip.style.left = `${clamp(place[0] + 14, 0, map.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${clamp(place[1] + 14, 0, map.clientHeight - tip.offsetHeight - 4)}px`;
}

export function showMap() {
  const redraw = paint(["frame", "view", "station", "forecast", "ahead", "place", "outlook", "fault"], () => draw(redraw));
  new ResizeObserver(redraw).observe(map);
  let pointer = null;
  const actions = {
    pan: (...step) => update({ view: projection().panned(...step).view }),
    zoom: (...change) => update({ view: projection().zoomed(...change).view }),
    home: () => update({ view: null }),
    tap,
    release: () => choosePlace(null),
    hover: (place) => showTip((pointer = place)),
  };
  listen(map, actions);
  watch(["frame"], () => showTip(pointer));
  watch(["station"], () => {
    const chosen = map.clientWidth && chosenStation();
    if (chosen && !projection().shows(chosen.lon, chosen.lat)) actions.home();
  });
  pin.onclick = () => {
    update({ screen: "answer" });
    byId("answer").scrollIntoView({ block: "nearest" });
  };
  byId("zoom-in").onclick = () => actions.zoom(1.6);
  byId("zoom-out").onclick = () => actions.zoom(1 / 1.6);
  byId("zoom-home").onclick = actions.home;
}
