// The list of stations, each with its worst value. It is also the way to a station by keyboard.

import { byId, element, fill, setText } from "../dom.js";
import { markIcon, stationIcon } from "../marks.js";
import { paint, state, update } from "../state.js";
import { duration, levelName, number, silence, words } from "../words.js";

const MAX_ROWS = 60;
const MAX_STALE_ROWS = 5; // more would push the disturbed stations out of sight

const list = byId("stations");
const fold = element("li", {}, element("button", { className: "row stale" }));
let [rows, isUnfolded] = [new Map(), false];

/** What a station is doing, if that is anything but giving current values. */
export function troubleOf(station, isLive) {
  const reason = isLive ? silence(station.reason) : "";
  if (station.condition === "stale") return [words.silentFor(duration(station.silent_s)), reason].filter(Boolean).join(", ");
  if (isLive && station.state === "waiting") return words.states.waiting;
  if (reason || (isLive && station.state !== "live")) return reason || words.states[station.state];
  const systems = Object.entries(isLive ? station.silent_systems : {}).map(([system, why]) => silence(why, system));
  return [station.worst ? "" : words.conditions.empty, ...systems].filter(Boolean).join(", ");
}

function rowOf(station, { isLive, isMixed, index }) {
  const { name, worst, condition } = station;
  const row = rows.get(name) ?? element("li", {}, element("button", { onclick: () => update({ station: name }) }));
  const value = worst ? number(worst.value) : "";
  const level = index.name === "slips" && worst?.value === 0 ? words.noSlips : worst && levelName(worst.level);
  const note = [level, troubleOf(station, isLive), isMixed && station.simulated && words.simulatedShort].filter(Boolean).join(", ");
  Object.assign(row.firstChild, { className: `row ${condition}`, ariaCurrent: String(name === state.station) });
  fill(row.firstChild, [condition, value, note], () => [
    worst ? markIcon(worst.mark) : stationIcon(condition),
    element("span", { className: "name" }, name),
    element("span", {}, value),
    element("span", { className: "state" }, note),
  ]);
  return row;
}

/** Stale stations first, then by level. Within a level they go by name, so that rows seldom move. */
function inOrder(stations, index) {
  const rank = ({ condition, worst }) =>
    condition === "stale" ? Infinity : worst ? index.levels.findIndex(({ name }) => name === worst.level) : -2;
  return stations.toSorted((one, other) => rank(other) - rank(one) || 0);
}

function draw() {
  const { stations = [], index } = state.frame ?? {};
  const sought = byId("search").value.trim().toLowerCase();
  const found = inOrder(stations.filter(({ name }) => name.toLowerCase().includes(sought)), index);
  const staleCount = found.filter(({ condition }) => condition === "stale").length;
  const hasFold = staleCount > MAX_STALE_ROWS;
  const [stale, others] = [found.slice(0, hasFold && !isUnfolded ? 0 : staleCount), found.slice(staleCount)];
  const listed = [...stale, ...others.slice(0, MAX_ROWS)];
  rows = new Map(listed.map((station) => [station.name, rowOf(station, state.frame)]));
  fold.firstChild.ariaExpanded = String(isUnfolded);
  fill(fold.firstChild, [staleCount, isUnfolded], () => [
    stationIcon("stale"),
    element("span", { className: "name" }, words.staleCount(staleCount)),
    element("span", { className: "state" }, isUnfolded ? words.hide : words.showAll),
  ]);
  const [wanted, focused] = [[...(hasFold ? [fold] : []), ...rows.values()], document.activeElement];
  if (wanted.length !== list.children.length || wanted.some((row, at) => row !== list.children[at])) {
    list.replaceChildren(...wanted);
    if (list.contains(focused)) focused.focus({ preventScroll: true });
  }
  setText(byId("network-title"), `${words.stations} (${stations.length})`);
  byId("as-measured").hidden = !state.ahead;
  const rest = Math.max(others.length - MAX_ROWS, 0);
  setText(byId("more"), rest ? words.more(rest) : found.length ? "" : words.noStation);
}

export const focusRow = (name) => (rows.get(name)?.firstChild ?? byId("map")).focus({ preventScroll: true });

export function showNetwork() {
  const redraw = paint(["frame", "station", "ahead"], draw);
  byId("search").oninput = redraw;
  fold.firstChild.onclick = () => {
    isUnfolded = !isUnfolded;
    redraw();
  };
}
