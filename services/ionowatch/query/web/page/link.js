// The view as a link. It stands after the #, so that it reaches no server's log. The token is never in it.

import { FORECAST_INDEX, STEPS, STEP_S } from "./forecast.js";
import { state, update, watch } from "./state.js";
import { parse, spell } from "./time.js";
import { LANGUAGES } from "./words.js";

const SETTLES_MS = 250; // browsers limit how often the address may change

export function link() {
  const { index, settings, time, ahead, station, place, view, language } = state;
  const fields = {
    index,
    settings,
    time_gps: time && spell(time),
    ahead_min: (ahead * STEP_S) / 60,
    station,
    place: place && `${place.lat}_${place.lon}`,
    view: view && [view.lat, view.lon, view.span].map((deg) => +deg.toFixed(2)).join("_"),
    lang: language,
  };
  const query = new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
  return `${location.origin}${location.pathname}#${String(query).replaceAll("%3A", ":")}`;
}

function placeOf(text) {
  const [lat, lon] = /^(-?[\d.]+)_(-?[\d.]+)$/.exec(text ?? "")?.slice(1).map(Number) ?? [];
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

/** Whatever can't be understood is left at its default. */
function readLink() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [lat, lon, span] = (fields.get("view") ?? "").split("_").map(Number);
  const wanted = [fields.get("lang"), ...navigator.languages.map((tag) => tag.slice(0, 2)), "en"];
  const steps = (60 * fields.get("ahead_min")) / STEP_S;
  const ahead = Number.isInteger(steps) && steps > 0 && steps <= STEPS ? steps : 0;
  update({
    language: wanted.find((language) => Object.hasOwn(LANGUAGES, language)),
    index: fields.get("index") ?? (ahead ? FORECAST_INDEX : ""),
    settings: fields.get("settings") ?? "",
    time: parse(fields.get("time_gps")),
    ahead,
    station: fields.get("station") || null,
    place: placeOf(fields.get("place")),
    view: [lat, lon, span].every(Number.isFinite) ? { lat, lon, span } : null,
    playing: false,
  });
}

export function keepLink() {
  let timer;
  readLink();
  addEventListener("hashchange", readLink);
  watch(["index", "settings", "time", "ahead", "station", "place", "view", "language"], () => {
    timer ??= setTimeout(() => {
      timer = null;
      history.replaceState(null, "", link());
    }, SETTLES_MS);
  });
}
