// The night around the moment shown, and which of its hours were disturbed.

import { get, repeater } from "./server.js";
import { indexNamed, state, update, watch } from "./state.js";
import { DAY_S, HOUR_S, floorTo, parse, spell } from "./time.js";

const REFRESH_MS = 60_000;
const EAGER_MS = 6000; // while the store is still being filled

/** From noon to noon at the middle station, so that GPS midnight doesn't cut a night in two. */
function nightAround(time, stations) {
  const lons = stations.map(({ lon }) => lon).filter((lon) => lon !== null).sort((one, other) => one - other);
  const noonS = HOUR_S * Math.round(12 - (lons[lons.length >> 1] ?? 0) / 15);
  const from = floorTo(time - noonS, DAY_S) + noonS;
  return { from, to: from + DAY_S };
}

export const rangeOf = ({ from, to }) => ({ from_gps: spell(from), to_gps: spell(to) });

async function hoursOf(span, signal) {
  const { index, settings } = state;
  const hours = await get("data/activity", { settings, index, ...rangeOf(span) }, { signal });
  return Object.entries(hours).map(([start, counts]) => ({ start: parse(start), counts }));
}

let openings = 0;

/** Shows the middle of the span's most disturbed hour, or `fallbackS` if it has no values. */
export async function openNight(span, fallbackS) {
  const opening = ++openings;
  const hours = await hoursOf(span).catch(() => []); // the map's own request will tell of the fault
  const levels = indexNamed(state.index).levels.map(({ name }) => name);
  const score = ({ counts }) =>
    Object.entries(counts).reduce((sum, [level, count]) => sum + count * 20 ** levels.indexOf(level), 0);
  const [worst] = hours.sort((one, other) => score(other) - score(one));
  if (opening !== openings) return;
  const time = worst ? await momentIn(worst.start) : fallbackS;
  if (opening === openings) update({ time, playing: false });
}

/** Data may begin or end within the hour, so a moment is tried before it is chosen. */
async function momentIn(hourS) {
  const { index, settings } = state;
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
    update({ hours: await hoursOf(state.night, signal) });
    return state.frame.isWarmingUp ? EAGER_MS : REFRESH_MS;
  });
  watch(["frame"], () => {
    const night = state.frame && nightAround(state.frame.time, state.frame.stations);
    if (night?.from !== state.night?.from) update({ night, hours: [] });
  });
  watch(["night", "index", "catalog"], () => indexNamed(state.index) && loadHours());
}
