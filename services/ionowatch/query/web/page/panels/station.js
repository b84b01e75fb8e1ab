// One station's charts.

import { download } from "../csv.js";
import { byId, element, fill, setText } from "../dom.js";
import { valueOf } from "../frame.js";
import { markIcon } from "../marks.js";
import { filledSpan, jumpTo, rangeOf } from "../nights.js";
import { get, repeater } from "../server.js";
import { indexNamed, paint, state, update, watch } from "../state.js";
import { day, minute, parse } from "../time.js";
import { indexTitle, levelName, number, position, unitOf, withUnit, words } from "../words.js";
import { drawChart, valueAt } from "./chart.js";
import { focusRow, troubleOf } from "./network.js";
import { drawQuality } from "./quality.js";

const ALWAYS_CHARTED = ["roti", "fp_station", "sigma_phi"];
const CHARTED_IF_ANY = ["impact", "vtec", "receiver_s4", "receiver_phi60"];
const REFRESH_MS = 30_000;

const panel = byId("station");
const [tables, figures] = [new Map(), new Map()]; // by the name of the index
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

/** Pointing at a chart reads a value. A tap or a click keeps it, and offers its moment. */
function figureOf(index) {
  const [canvas, ring] = [element("canvas", { role: "img" }), element("span", { className: "ring", hidden: true })];
  const [reading, replay] = [element("span"), element("button", { className: "link", hidden: true }, words.replayIt)];
  let kept = null;
  const read = (value) => {
    ring.hidden = !value;
    replay.hidden = !value || value !== kept;
    if (!value) return setText(reading, "");
    Object.assign(ring.style, { left: `${value.x}px`, top: `${value.y}px` });
    const parts = [value.satellite, `${minute(value.time)} GPS`, `${withUnit(value.value, index)} ${levelName(value.level)}`];
    setText(reading, parts.filter(Boolean).join(" · "));
  };
  canvas.onpointermove = ({ offsetX, offsetY, pointerType }) => pointerType === "touch" || read(valueAt(canvas, offsetX, offsetY));
  canvas.onpointerleave = () => read(kept);
  canvas.onclick = ({ offsetX, offsetY }) => read((kept = valueAt(canvas, offsetX, offsetY)));
  replay.onclick = () => jumpTo(kept.time, { ahead: 0 });
  const unit = element("span", { className: "quiet" }, unitOf(index));
  return element(
    "figure",
    {},
    element("figcaption", {}, element("h3", {}, indexTitle(index)), unit),
    element("div", { className: "plot" }, canvas, ring),
    element("p", { className: "reading", role: "status" }, reading, replay),
  );
}

/** A figure stays, with the value kept in it, when another chart comes beside it. */
function keptFigureOf(index) {
  const key = JSON.stringify([document.documentElement.lang, index, state.station, state.night]);
  if (figures.get(index.name)?.key !== key) figures.set(index.name, { key, figure: figureOf(index) });
  return figures.get(index.name).figure;
}

/** The station's values at the moment that the map shows, the highest first. */
function drawValues(station) {
  const { index, lost } = state.frame;
  const values = (station?.points ?? []).toReversed().map(({ satellite, value, mark, level }) => [mark, satellite, number(value), level]);
  const all = [...lost.filter((it) => it.station === state.station).map(({ satellite, mark }) => [mark, satellite, words.lost, ""]), ...values];
  const itemOf = ([mark, satellite, value, level]) =>
    element("li", { title: levelName(level) }, markIcon(mark), `${satellite} ${value} ${index.per_station ? levelName(level) : ""}`.trim());
  fill(byId("station-values"), [all, index.name, state.frame.isLive], () =>
    all.length ? [element("h3", {}, words.valuesAt(index.symbol, state.frame.isLive, unitOf(index))), element("ul", {}, ...all.map(itemOf))] : [],
  );
}

async function valuesOf(index, { station, settings, night }, signal) {
  const rows = await get("data/series", { settings, index, station, ...rangeOf(night) }, { signal });
  return rows.map(valueOf).map((value) => ({ ...value, time: parse(value.start) }));
}

/** The file is fetched anew, so that it is whole whatever the charts have got so far. */
async function downloadCharts() {
  const [button, note, asked, indices] = [byId("station-download"), byId("download-note"), { ...state }, loaded()];
  [button.ariaBusy, note.textContent] = ["true", words.loading];
  try {
    const whole = [];
    for (const index of indices) whole.push([index, await valuesOf(index.name, asked)]);
    const hasAny = whole.some(([, values]) => values.length);
    if (hasAny) download(whole, asked.station, day(asked.night.from));
    note.textContent = hasAny ? "" : words.noValues;
  } catch {
    note.textContent = words.downloadFailed;
  }
  button.ariaBusy = "false";
}

function draw() {
  if (!state.station || !state.night) return;
  const [station, indices] = [chosen(), chosen() ? charted() : []];
  setText(byId("station-facts"), station ? factsOf(station) : words.unknownStation);
  byId("station-download").disabled = !station;
  drawValues(station);
  drawQuality(quality);
  fill(byId("charts"), [indices, state.station, state.night], () => indices.map(keptFigureOf));
  for (const index of indices) {
    const values = tables.get(index.name);
    const excuse = values ? (index.name === "slips" && quality?.counts.slips === 0 ? words.noSlips : words.noValues) : hasFailed ? words.chartFailed : words.loading;
    drawChart(keptFigureOf(index).querySelector("canvas"), index, values ?? [], filledSpan(), state.time, excuse);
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
        tables.set(index, await valuesOf(index, state, signal));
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
    byId("download-note").textContent = "";
    byId("station-name").textContent = state.station;
    if (!state.station || !state.frame) return;
    byId("station-name").focus({ preventScroll: true });
    requestAnimationFrame(() => panel.scrollIntoView({ block: "start" }));
  });
  byId("station-close").onclick = close;
  panel.onkeydown = ({ key }) => key === "Escape" && close();
  byId("station-download").onclick = ({ target }) => target.ariaBusy === "true" || downloadCharts();
}
