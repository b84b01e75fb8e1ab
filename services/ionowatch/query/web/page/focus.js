// What the user is looking at, which chooses the map's view and the noon at which a night is cut.

import { extentOf } from "./map/view.js";
import { state } from "./state.js";
import { day } from "./time.js";

const WIDE_DEG = 60; // on a map of more than this, one station's sky is too small to read

export const chosenStation = () => state.frame?.stations.find(({ name, lon }) => name === state.station && lon !== null);

/** The stations that the map shows until it is moved: those of the moment, or of a wide network the chosen one. */
export function homeStations() {
  const { stations = [], isLive, time } = state.frame ?? {};
  const placed = stations.filter(({ lon }) => lon !== null);
  const today = placed.length && day(time);
  const isOfMoment = (it) => it.points.length || (isLive ? it.state !== "archived" : it.first_day_gps <= today && today <= it.last_day_gps);
  const [present, chosen] = [placed.filter(isOfMoment), chosenStation()];
  if (!chosen) return present.length ? present : placed;
  const { wide, high } = extentOf([...present, chosen]);
  return Math.max(wide, high) > WIDE_DEG || !present.includes(chosen) ? [chosen] : present;
}

export function focusLon() {
  const lons = homeStations().map(({ lon }) => lon).sort((one, other) => one - other);
  return (chosenStation() ?? state.view ?? state.place)?.lon ?? lons[lons.length >> 1] ?? 0;
}
