// One moment of the map, from the server's rows to what is drawn.

import { LOST, hollow, markOf, sizedMark } from "./marks.js";
import { parse } from "./time.js";

const SIZES = Array.from({ length: 33 }, (_, step) => sizedMark(step / 32));

export const valueOf = ([station, satellite, start, value, level, settings, lon, lat]) => ({
  station, satellite, start, value, level, settings, lon, lat,
});

/** The next of 1, 2, 5, 10 and so on. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value || 1));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value);
}

export const isSimulated = ({ settings }) => settings?.endsWith(" simulated");

export function frameOf(answer, index, isLive) {
  const points = [...answer.points, ...answer.unbroken].map(valueOf).sort((one, other) => one.value - other.value);
  const top = roundUp(points.at(-1)?.value ?? 0);
  const stations = new Map(answer.stations.map((station) => [station.name, { ...station, points: [] }]));
  const simulated = new Set(answer.stations.map((station) => station.simulated));
  for (const point of points) {
    const mark = point.level ? markOf(point.level) : SIZES[Math.round((32 * Math.max(point.value, 0)) / top)];
    point.mark = simulated.size > 1 && isSimulated(point) ? hollow(mark) : mark;
    stations.get(point.station)?.points.push(point);
  }
  for (const station of stations.values()) {
    station.worst = station.points.at(-1);
    // A station's state is that of the present, so it says nothing of a replayed moment.
    station.condition = isLive && station.state === "stale" ? "stale" : station.worst ? "reporting" : "empty";
    station.isDelayed = isLive && station.state === "delayed";
  }
  const states = new Set(answer.stations.map(({ state }) => state));
  const isStarting = states.has("warming_up") && !points.length;
  const [time, present] = [answer.time_gps, answer.present_gps].map(parse);
  return {
    index, isLive, points, top, time, present,
    lost: answer.lost.map(([station, satellite, lon, lat]) => ({ station, satellite, lon, lat, mark: LOST })),
    stations: [...stations.values()],
    sun: answer.sun_deg,
    reason: answer.reason, // why the index has no values
    expectedInS: answer.expected_in_s,
    hasLive: answer.warming_up || answer.follows_streams || [...states].some((state) => state !== "archived"),
    isSilent: isLive && !["live", "delayed", "warming_up"].some((state) => states.has(state)),
    delayS: isLive && states.has("delayed") && !states.has("live") ? parse(answer.clock_gps) - present : 0,
    isWarmingUp: answer.warming_up || isStarting,
    isStoreAway: answer.store_away,
    isSimulated: simulated.has(true),
    isMixed: simulated.size > 1,
    playsLastEvening: answer.plays_last_evening,
  };
}
