// One station's charts.

import { download } from "../csv.js";
import { byId, element, fill, setText } from "../dom.js";
import { valueOf } from "../frame.js";
import { filledSpan, rangeOf } from "../nights.js";
import { get, repeater } from "../server.js";
import { indexNamed, paint, state, update, watch } from "../state.js";
import { day, floorTo, parse } from "../time.js";
import { indexTitle, position, unitOf, words } from "../words.js";
import { drawChart, timeAt } from "./chart.js";
import { focusRow, troubleOf } from "./network.js";
import { drawQuality } from "./quality.js";

const ALWAYS_CHARTED = ["roti", "fp_station", "sigma_phi"];
const CHARTED_IF_ANY = ["vtec"];
const REFRESH_MS = 30_000;

const panel = byId("station");
const [tables, canvases] = [new Map(), new Map()]; // by the name of the index
let [hasFailed, quality] = [false, null];

const loaded = () => [...new Set([state.index, ...ALWAYS_CHARTED, ...CHARTED_IF_ANY])].map(indexNamed).filter(Boolean);
const isCharted = ({ name }) => name === state.index || !CHARTED_IF_ANY.includes(name) || tables.get(name)?.length;
const charted = () => loaded().filter(isCharted);
const chosen = () => state.frame?.stations.find(({ name }) => name === state.station);

function factsOf(station) {
  const place = station.lon !== null && position(station);
  const origin = station.simulated ? words.simulated : station.network;
  return [origin, place, troubleOf(station, state.frame.isLive)].filter(Boolean).join(" · ");
}

function figureOf(index) {
  const canvas = element("canvas", { role: "img" });
  canvas.onclick = ({ offsetX }) =>
    update({ time: floorTo(timeAt(canvas, filledSpan(), offsetX), index.window_s), ahead: 0, playing: false });
  canvases.set(index.name, canvas);
  const unit = element("span", { className: "quiet" }, unitOf(index));
  return element("figure", {}, element("figcaption", {}, element("h3", {}, indexTitle(index)), unit), canvas);
}

function draw() {
  if (!state.station || !state.night) return;
  const [station, indices] = [chosen(), chosen() ? charted() : []];
  setText(byId("station-facts"), station ? factsOf(station) : words.unknownStation);
  byId("station-download").disabled = ![...tables.values()].some((values) => values.length);
  drawQuality(quality);
  fill(byId("charts"), indices, () => indices.map(figureOf));
  for (const index of indices) {
    const values = tables.get(index.name);
    const excuse = values ? words.noValues : hasFailed ? words.chartFailed : words.loading;
    drawChart(canvases.get(index.name), index, values ?? [], filledSpan(), state.time, excuse);
  }
}

function close() {
  const { station } = state;
  update({ station: null });
  focusRow(station);
}

export function showStation() {
  const redraw = paint(["frame", "station", "hours", "time"], draw);
  new ResizeObserver(redraw).observe(panel);
  const load = repeater(
    async (signal) => {
      if (!state.station || !state.night) return;
      const { station, settings, night } = state;
      for (const { name: index } of chosen() ? loaded() : []) {
        const rows = await get("data/series", { settings, index, station, ...rangeOf(night) }, { signal });
        tables.set(index, rows.map(valueOf).map((value) => ({ ...value, time: parse(value.start) })));
        hasFailed = false;
        redraw();
      }
      if (chosen()) quality = await get("data/quality", { settings, station, ...rangeOf(night) }, { signal });
      redraw();
      return chosen() && !state.frame.isWarmingUp ? REFRESH_MS : REFRESH_MS / 5;
    },
    () => {
      hasFailed = true;
      redraw();
    },
  );
  watch(["station", "night", "catalog"], () => {
    tables.clear();
    quality = null;
  });
  watch(["station", "night", "catalog", "index"], load);
  watch(["station"], () => {
    panel.hidden = !state.station;
    byId("station-name").textContent = state.station;
    if (!state.station || !state.frame) return;
    byId("station-name").focus({ preventScroll: true });
    requestAnimationFrame(() => panel.scrollIntoView({ block: "start" }));
  });
  byId("station-close").onclick = close;
  panel.onkeydown = ({ key }) => key === "Escape" && close();
  byId("station-download").onclick = () =>
    download(charted().map((index) => [index, tables.get(index.name) ?? []]), state.station, day(state.night.from));
}
