// What the marks mean, and how many points have each level.

import { byId, element, fill } from "../dom.js";
import { LOST, arrowIcon, hollow, markIcon, markOf, sizedMark, stationIcon } from "../marks.js";
import { paint, state } from "../state.js";
import { duration, exactly, indexTitle, levelName, unitOf, words } from "../words.js";

function rangeOf(levels, rank) {
  const [above, upTo] = [levels[rank - 1]?.up_to, levels[rank].up_to];
  if (above === undefined) return `≤ ${exactly(upTo)}`;
  return upTo === undefined ? `> ${exactly(above)}` : `${exactly(above)} – ${exactly(upTo)}`;
}

function levelRows(levels, counts, total) {
  const rows = levels.map(({ name }, rank) => {
    const share = element("span");
    Object.assign(share.style, { width: `${(100 * counts[rank]) / (total || 1)}%`, background: markOf(name).colour });
    return element(
      "li",
      {},
      markIcon(markOf(name)),
      element("span", {}, levelName(name)),
      element("span", { className: "quiet" }, rangeOf(levels, rank)),
      element("span", { className: "bar" }, share),
      element("span", {}, total ? String(counts[rank]) : "–"),
    );
  });
  return [element("ul", { className: "levels" }, ...rows.reverse())];
}

const keys = (entries) =>
  element("ul", { className: "keys quiet" }, ...entries.map((entry) => element("li", {}, ...entry)));

function sizeRows(top) {
  const sizes = [0.1, 0.5, 1].map((share) => [markIcon(sizedMark(share)), exactly(share * top)]);
  return [element("p", { className: "quiet" }, words.ungraded), keys(sizes)];
}

const swatch = (name) => element("span", { className: `icon swatch ${name}` });

function forecastLegend(index) {
  const row = (name, text, range) => element("li", {}, swatch(name), element("span", {}, text), element("span", { className: "quiet" }, range));
  const rows = index.levels.map(({ name }, rank) => row(name, levelName(name), rangeOf(index.levels, rank))).reverse();
  return [
    element("h2", {}, words.forecast.table),
    element("ul", { className: "levels areas" }, ...rows, row("unknown", words.forecast.unknown, words.forecast.unknownMeans)),
    keys([[arrowIcon(), words.drift], [stationIcon("reporting"), words.conditions.reporting]]),
  ];
}

export function showLegend() {
  paint(["frame", "ahead"], () => {
    if (!state.frame) return;
    const { index, points, top, isMixed } = state.frame;
    if (state.ahead) return fill(byId("legend"), index, () => forecastLegend(index));
    const counts = index.levels.map(({ name }) => points.filter(({ level }) => level === name).length);
    const about = [unitOf(index), words.window(duration(index.window_s), index.per_station)];
    fill(byId("legend"), [index, counts, counts.length || top, isMixed], () => [
      element("h2", {}, indexTitle(index)),
      element("p", { className: "quiet" }, about.filter(Boolean).join(" · ")),
      ...(index.levels.length ? levelRows(index.levels, counts, points.length) : sizeRows(top)),
      keys([
        [element("span", { className: "icon bubble" }), words.bubble],
        [arrowIcon(), words.drift],
        [markIcon(LOST), words.lost],
        ...(isMixed ? [[markIcon(hollow(markOf("moderate"))), words.simulatedShort]] : []),
        ...Object.entries(words.conditions).map(([condition, name]) => [stationIcon(condition), name]),
        [element("span", { className: "icon night" }), words.night],
        [element("span", { className: "icon equator" }), words.equator],
      ]),
    ]);
  });
}
