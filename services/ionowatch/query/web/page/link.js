// The view as a link, and as steps of the browser's history.
// It stands after the #, so that it reaches no server's log. The token is never in it.

import { rememberedPlace } from "./answer/search.js";
import { FORECAST_INDEX, STEPS, STEP_S } from "./forecast.js";
import { state, update, watch } from "./state.js";
import { parse, spell } from "./time.js";
import { LANGUAGES } from "./words.js";

const SETTLES_MS = 250; // browsers limit how often the address may change
const OF_MAP = ["index", "settings", "time_gps", "ahead_min", "station", "view"];
const STEP_KEYS = ["screen", "index", "settings", "station", "place", "jumps"];

export function link() {
  const { screen, index, settings, time, ahead, station, place, view, language } = state;
  const fields = {
    screen: screen === "answer" && screen,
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

/** The numbers of a field like -1.4_-48.5, if it has that many. */
function numbersOf(text, count) {
  const parts = text.split("_");
  return parts.length === count && parts.every((part) => /^-?\d+(\.\d+)?$/.test(part)) ? parts.map(Number) : [];
}

// Each gives null for what it can't understand. The server's lists settle the index and the label later.
const READERS = {
  screen: (text) => (["answer", "map"].includes(text) ? text : null),
  index: (text) => text,
  settings: (text) => text,
  station: (text) => text,
  time_gps: parse,
  lang: (text) => (Object.hasOwn(LANGUAGES, text) ? text : null),
  ahead_min(text) {
    const steps = (60 * text) / STEP_S;
    return Number.isInteger(steps) && steps >= 0 && steps <= STEPS ? steps : null;
  },
  place(text) {
    const [lat, lon] = numbersOf(text, 2);
    return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
  },
  view(text) {
    const [lat, lon, span] = numbersOf(text, 3);
    return Math.abs(lat) <= 90 && span > 0 ? { lat, lon, span } : null;
  },
};

/** Tells the user that a field of the link was left at its default. */
export const noteMisread = (name, text) => update({ misread: [...state.misread, `${name}=${text}`] });

function readLink(isFirst) {
  const [given, misread] = [{}, []];
  for (const [name, text] of new URLSearchParams(location.hash.slice(1))) {
    const read = Object.hasOwn(READERS, name) ? (text ? READERS[name](text) : undefined) : null;
    if (read === null) misread.push(`${name}=${text}`);
    else given[name] = read;
  }
  const wanted = [given.lang, ...navigator.languages.map((tag) => tag.slice(0, 2)), "en"];
  const screen = given.screen ?? (OF_MAP.some((name) => name in given) ? "map" : "answer");
  update({
    language: wanted.find((language) => Object.hasOwn(LANGUAGES, language)),
    screen,
    index: given.index ?? (given.ahead_min ? FORECAST_INDEX : ""),
    settings: given.settings ?? "",
    time: given.time_gps ?? null,
    ahead: given.ahead_min ?? 0,
    station: given.station ?? null,
    place: given.place ?? (isFirst && screen === "answer" ? rememberedPlace() : null),
    view: given.view ?? null,
    playing: false,
    misread,
  });
}

/** What the user opens is a step that Back undoes. A moved map or slider is not, nor what the page chose itself. */
export function keepLink() {
  let [timer, hasActed, lastStep, address] = [null, false, "", location.href];
  const write = () => {
    timer = null;
    if (location.href !== address) return; // the user has gone elsewhere, and its hashchange is still to come
    const step = JSON.stringify([!state.time, ...STEP_KEYS.map((key) => state[key])]);
    const isStep = hasActed && step !== lastStep && link() !== location.href;
    if (link() !== address) history[isStep ? "pushState" : "replaceState"](null, "", link());
    [hasActed, lastStep, address] = [false, step, location.href];
  };
  readLink(true);
  addEventListener("hashchange", () => {
    [hasActed, address] = [false, location.href];
    readLink(false);
  });
  for (const kind of ["click", "change", "keydown", "pointerup"]) {
    addEventListener(kind, () => (hasActed = true), { capture: true });
  }
  watch(["time", "ahead", "view", "language"], () => (timer ??= setTimeout(write, SETTLES_MS)));
  watch(STEP_KEYS, () => {
    clearTimeout(timer);
    timer = setTimeout(write);
  });
}
