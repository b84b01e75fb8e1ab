// A station's drift, the forecast for its satellites, and the bubbles that it saw in the night shown.

import { byId, element, fill } from "../dom.js";
import { STEP_S, followMoment, issueTime } from "../forecast.js";
import { rangeOf } from "../nights.js";
import { get } from "../server.js";
import { paint, state, update, watch } from "../state.js";
import { floorTo, minute, parse } from "../time.js";
import { number, words } from "../words.js";
import { excuseOf, forecastTable, motion, scoreText } from "./forecast.js";

const MAX_FOLDED_ROWS = 5;

const unfolded = new Set();
let redraw;

const quiet = (text) => element("p", { className: "quiet" }, text);
const timeOf = (text) => parse(text.slice(0, 19));

/** A table of the first few `rows`, and a button that shows the rest. */
function folded(name, rows, tableOf) {
  const isWhole = unfolded.has(name) || rows.length <= MAX_FOLDED_ROWS + 1;
  const unfold = () => {
    unfolded.add(name);
    byId(name).focus({ preventScroll: true });
    redraw();
  };
  if (isWhole) return [tableOf(rows)];
  return [tableOf(rows.slice(0, MAX_FOLDED_ROWS)), element("button", { onclick: unfold }, `${words.showAll} (${rows.length})`)];
}

/** The newest drift that had been measured by the moment shown. */
function driftText(drifts) {
  const drift = drifts.findLast(({ end_gps: end }) => timeOf(end) <= issueTime());
  if (!drift) return words.station.noDrift;
  const [doubt, tilt] = [drift.uncertainty_m_per_s, drift.tilt_deg].map(Math.round);
  return words.station.drift(minute(timeOf(drift.end_gps)), motion(drift.east_m_per_s), doubt, Math.abs(tilt), tilt < 0);
}

function forecastOf(answer) {
  const highest = ([, rotis]) => Math.max(...rotis);
  const rows = Object.entries(answer.satellites ?? {}).sort((one, other) => highest(other) - highest(one));
  if (!answer.issued || !rows.length) return [quiet(excuseOf(answer) || words.forecast.none)];
  return [...folded("station-forecast", rows, (shown) => forecastTable(answer.issued, shown)), quiet(scoreText(answer.score))];
}

function bubbleRow(bubble) {
  const [start, end] = [bubble.start_gps, bubble.end_gps].map(timeOf);
  const replay = () => update({ time: floorTo((start + end) / 2, STEP_S), ahead: 0, playing: false });
  const until = { open: words.station.open, lost: `${minute(end)}?` }[bubble.ending] ?? minute(end);
  const when = element("button", { className: "link", onclick: replay }, `${minute(start)}–${until}`);
  const sizes = [bubble.depth_tecu, bubble.peak_roti].map((value) => (Number.isFinite(value) ? number(+value.toFixed(1)) : "–"));
  return element("tr", {}, ...[when, bubble.satellite, ...sizes].map((content) => element("td", {}, content)));
}

/** The newest come first. A replay leaves out those that had not begun. */
function listOf(bubbles) {
  const begun = bubbles.filter(({ start_gps: start }) => timeOf(start) < issueTime());
  if (!begun.length) return [quiet(words.station.noBubbles)];
  const headings = () => element("tr", {}, ...words.station.columns.map((text) => element("th", { scope: "col" }, text)));
  const newest = begun.toSorted((one, other) => timeOf(other.start_gps) - timeOf(one.start_gps));
  const note = (shown) => shown.some(({ ending }) => ending === "lost") && element("caption", {}, words.station.lost);
  return folded("station-bubbles", newest, (shown) => element("table", {}, note(shown), headings(), ...shown.map(bubbleRow)));
}

function draw() {
  const { sightings, station, frame } = state;
  const isListed = Boolean(sightings?.bubbles);
  byId("sightings").hidden = !frame?.stations.some(({ name }) => name === station);
  const show = (id, content, make) =>
    fill(byId(id), [content, isListed || excuseOf(sightings), issueTime(), unfolded.has(id)], () =>
      isListed ? make(content) : [quiet(excuseOf(sightings))],
    );
  show("station-drift", sightings?.drifts, (drifts) => [driftText(drifts)]);
  show("station-forecast", { ...sightings, bubbles: null }, forecastOf);
  show("station-bubbles", sightings?.bubbles, listOf);
}

async function ask(fields, options) {
  const { station, night, frame } = state;
  if (!night || !frame.stations.some(({ name }) => name === station)) return null;
  const { forecast, ...lists } = await get("data/bubbles", { ...fields, station, ...rangeOf(night) }, options);
  return { ...forecast, ...lists };
}

export function showBubbles() {
  followMoment("sightings", ["station", "night"], ask);
  redraw = paint(["sightings", "station", "frame"], draw);
  watch(["station"], () => unfolded.clear());
}
