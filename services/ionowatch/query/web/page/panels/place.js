// Whether a bubble is expected at the place that was chosen, and when.

import { byId, element, fill } from "../dom.js";
import { followMoment, issueTime } from "../forecast.js";
import { post } from "../server.js";
import { paint, state, watch } from "../state.js";
import { minute, parse } from "../time.js";
import { words } from "../words.js";
import { excuseOf, forecastTable, motion, scoreText } from "./forecast.js";

const MAX_NAMED = 6;

/** The answer's headline and its explanation. Only "clear" may look calm. */
function outlookOf({ arrival, frame }) {
  const { outlooks, arrives } = words.place;
  if (!arrival || arrival.failed) return { kind: "unknown", lines: [excuseOf(arrival)] };
  if (arrival.state !== "expected") {
    const kind = ["clear", "overhead"].includes(arrival.state) ? arrival.state : "unknown";
    return { kind, lines: outlooks[arrival.state] ?? outlooks.no_data };
  }
  const time = parse(arrival.arrival_gps.slice(0, 19));
  const minutes = Math.round((time - (frame.isLive ? frame.time : issueTime())) / 60);
  return { kind: "expected", lines: [outlooks.expected[0](minute(time)), arrives(minutes)] };
}

function detailsOf({ issued, roti, drift, stations, score }) {
  const names = stations.slice(0, MAX_NAMED).join(", ") + (stations.length > MAX_NAMED ? "…" : "");
  const basis = [drift && words.forecast.drifting(motion(drift.east_m_per_s)), names && words.place.measuredBy(names)];
  const isKnown = roti.some((value) => value !== null);
  return [
    isKnown && forecastTable(issued, [["ROTI", roti]]),
    element("p", { className: "quiet" }, [...basis, isKnown && scoreText(score)].filter(Boolean).join(" ")),
  ].filter(Boolean);
}

function draw() {
  const { place, arrival, frame } = state;
  if (!place || !frame) return;
  const { kind, lines } = outlookOf(state);
  byId("outlook").className = kind;
  fill(byId("outlook"), lines, () => [element("strong", {}, lines[0]), lines[1] ?? ""]);
  fill(byId("place-details"), arrival, () => (arrival?.issued ? detailsOf(arrival) : []));
}

export function showPlace() {
  const panel = byId("place");
  followMoment("arrival", ["place"], (fields, options) => state.place && post("data/arrival", { ...fields, lat_deg: state.place.lat, lon_deg: state.place.lon }, options));
  paint(["place", "arrival", "frame"], draw);
  watch(["place"], () => (panel.hidden = !state.place));
}
