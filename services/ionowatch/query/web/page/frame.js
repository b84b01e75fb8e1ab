// One moment of the map, from the server's rows to what is drawn.

import { LOST, markOf, sizedMark } from "./marks.js";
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

export function frameOf(answer, index, isLive) {
  const points = answer.points.map(valueOf).sort((one, other) => one.value - other.value);
  const top = roundUp(points.at(-1)?.value ?? 0);
  const stations = new Map(answer.stations.map((station) => [station.name, { ...station, points: [] }]));
  for (const point of points) {
    point.mark = point.level ? markOf(point.level) : SIZES[Math.round((32 * point.value) / top)];
    stations.get(point.station)?.points.push(point);
  }
  for (const station of stations.values()) {
    station.worst = station.points.at(-1);
    // A station's state is that of the present, so it says nothing of a replayed moment.
    station.condition = isLive && station.state === "stale" ? "stale" : station.worst ? "reporting" : "empty";
  }
  const followed = answer.stations.filter(({ state }) => state !== "archived");
  const isStarting = followed.some(({ state }) => state === "warming_up") && !points.length;
  return {
    index, isLive, points, top,
    lost: answer.lost.map(([station, satellite, lon, lat]) => ({ station, satellite, lon, lat, mark: LOST })),
    stations: [...stations.values()],
    time: parse(answer.time_gps),
    present: parse(answer.present_gps),
    sun: answer.sun_deg,
    hasLive: answer.warming_up || followed.length > 0,
    isWarmingUp: answer.warming_up || isStarting,
    isStoreAway: answer.store_away,
    isSimulated: answer.stations.some(({ simulated }) => simulated),
  };
}
