// The night around the moment shown, and which of its hours were disturbed.

import { focusLon } from "./focus.js";
import { get, repeater } from "./server.js";
import { indexNamed, state, update, watch } from "./state.js";
import { DAY_S, HOUR_S, floorTo, parse, spell } from "./time.js";

const REFRESH_MS = 60_000;
const EAGER_MS = 6000; // while the store is still being filled

/** From noon to noon where the user is looking, so that GPS midnight doesn't cut a night in two. */
function nightAround(time) {
  const noonS = HOUR_S * Math.round(12 - focusLon() / 15);
  const from = floorTo(time - noonS, DAY_S) + noonS;
  return { from, to: from + DAY_S };
}

export const rangeOf = ({ from, to }) => ({ from_gps: spell(from), to_gps: spell(to) });

async function hoursOf(span, index, signal) {
  const { settings } = state;
  const hours = await get("data/activity", { settings, index, ...rangeOf(span) }, { signal });
  return Object.entries(hours).map(([start, counts]) => ({ start: parse(start), counts }));
}

let openings = 0;

/** Replays a moment, as a step of the browser's history. */
export function jumpTo(time, changes) {
  openings++;
  update({ ...changes, time, playing: false, jumps: state.jumps + 1 });
}

/** The hours of a span that have values, each with a score of how disturbed it was. */
async function scoredHours(span, index) {
  const [{ settings }, levels] = [state, indexNamed(index).levels.map(({ name }) => name)];
  if (!levels.length) {
    const highest = await get("data/highest", { settings, index, ...rangeOf(span) });
    return Object.entries(highest).map(([start, score]) => ({ start: parse(start), score }));
  }
  const scoreOf = (counts) => Object.entries(counts).reduce((sum, [level, count]) => sum + count * 20 ** levels.indexOf(level), 0);
  return (await hoursOf(span, index)).map(({ start, counts }) => ({ start, score: scoreOf(counts) }));
}

/** Shows the middle of the span's most disturbed hour, or `fallbackS` if it has no values. */
export async function openNight(span, fallbackS, changes) {
  const opening = ++openings;
  // A night of scintillation monitors alone has no ROTI.
  for (const index of state.index === "roti" ? ["roti", "receiver_s4"] : [state.index]) {
    const hours = await scoredHours(span, index).catch(() => []); // the map's own request will tell of the fault
    const [worst] = hours.sort((one, other) => other.score - one.score);
    if (opening !== openings) return;
    if (!worst) continue;
    const time = await momentIn(worst.start, index);
    if (opening === openings) jumpTo(time, index === state.index ? changes : { ...changes, index });
    return;
  }
  jumpTo(fallbackS, changes);
}

/** Data may begin or end within the hour, so a moment is tried before it is chosen. */
async function momentIn(hourS, index) {
  const { settings } = state;
  for (const minutes of [30, 0, 55, 15, 45]) {
    const time = hourS + 60 * minutes;
    const answer = await get("data/map", { settings, index, time_gps: spell(time) }).catch(() => null);
    if (!answer || answer.points.length) return time;
  }
  return hourS;
}

/** The part of the night that is worth a slider or a chart. */
export function filledSpan() {
  const { night, hours, frame, time } = state;
  const [shown, starts] = [time ?? frame.time, hours.map(({ start }) => start)];
  const hour = floorTo(shown, HOUR_S);
  if (!time) return { from: Math.min(...starts, hour - HOUR_S), to: shown, reachesLive: true };
  const { from, to } = starts.length ? { from: Math.min(...starts, hour), to: Math.max(...starts, hour) + HOUR_S } : night;
  const reachesLive = frame.present > shown && frame.present < to + HOUR_S;
  return { from, to: reachesLive ? frame.present : to, reachesLive };
}

export function followNights() {
  const loadHours = repeater(async (signal) => {
    if (!state.night) return;
    update({ hours: await hoursOf(state.night, state.index, signal) });
    return state.frame.isWarmingUp ? EAGER_MS : REFRESH_MS;
  });
  addEventListener("hashchange", () => openings++); // a night that is still being opened is no longer wanted
  watch(["frame", "station", "view", "place"], () => {
    const night = state.frame && nightAround(state.frame.time);
    if (night?.from !== state.night?.from) update({ night, hours: [] });
  });
  watch(["night", "index", "catalog"], () => indexNamed(state.index) && loadHours());
}
