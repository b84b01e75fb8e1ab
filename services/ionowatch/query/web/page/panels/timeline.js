// The clock, and the controls that replay a night and look ahead.

import { byId, cleared, font, setText } from "../dom.js";
import { FORECAST_INDEX, STEPS, STEP_S, forecastWindow } from "../forecast.js";
import { FAINT, FORECAST, hatching, markOf } from "../marks.js";
import { filledSpan, openNight } from "../nights.js";
import { paint, state, update } from "../state.js";
import { DAY_S, HOUR_S, day, floorTo, minute, parse, second, spell, ticks } from "../time.js";
import { words } from "../words.js";

const PLAY_MS = 350;
const [INSET_PX, BAR_TOP_PX, BAR_PX] = [8, 5, 28];

const [slider, play, live, dayInput, activity] = ["slider", "play", "live", "day", "activity"].map(byId);

let held = null; // the slider's span while it is dragged, so that it doesn't move under the finger

/** The first and the last measured window that the slider reaches, and how many forecast ones follow the present. */
function reach() {
  const [{ from, to, reachesLive }, stepS] = [held ?? filledSpan(), state.frame.index.window_s];
  const forecastSteps = reachesLive && state.frame.index.name === FORECAST_INDEX && stepS === STEP_S ? STEPS : 0;
  return { from, stepS, reachesLive, forecastSteps, last: Math.max(floorTo(to, stepS) - stepS, from) };
}

/** Past the last window lie the present and the forecast, if the night is not over. A replay keeps its lead. */
function moveTo(time, playing) {
  const { last, stepS, reachesLive, forecastSteps } = reach();
  if (time < last + stepS) update({ time, playing, ahead: state.time ? state.ahead : 0 });
  else if (reachesLive) update({ time: null, playing: false, ahead: Math.min(Math.floor((time - last) / stepS) - 1, forecastSteps) });
  else update({ time: last, playing: false });
}

/** A bar for each hour, split by the share of each level. An hour with no data stays empty. */
function drawActivity({ from, present, to }) {
  const [pen, width] = [cleared(activity), activity.clientWidth - 2 * INSET_PX];
  const x = (time) => INSET_PX + (width * (Math.min(time, to) - from)) / (to - from);
  const order = state.frame.index.levels.map(({ name }) => name);
  pen.strokeStyle = "#2a3a53";
  pen.strokeRect(INSET_PX - 0.5, BAR_TOP_PX - 0.5, width + 1, BAR_PX + 1);
  for (const { start, counts } of state.hours) {
    const total = Object.values(counts).reduce((sum, count) => sum + count);
    let bottom = BAR_TOP_PX + BAR_PX;
    for (const level of Object.keys(counts).sort((one, other) => order.indexOf(other) - order.indexOf(one))) {
      const height = (BAR_PX * counts[level]) / total;
      pen.fillStyle = markOf(level).colour + (order.slice(-2).includes(level) ? "b0" : "38");
      pen.fillRect(x(start), (bottom -= height), Math.max(x(Math.min(start + HOUR_S, present)) - x(start) - 1, 0), height);
    }
  }
  const shade = (start, end) => pen.fillRect(x(start), BAR_TOP_PX, x(end) - x(start), BAR_PX);
  pen.fillStyle = hatching(pen, FORECAST, "#34255a");
  shade(present, to);
  if (state.time && state.ahead) shade(floorTo(state.time, STEP_S), forecastWindow().to);
  pen.font = font(10);
  for (const time of ticks(from, to, width / 56)) {
    pen.textAlign = x(time) < 18 ? "left" : x(time) > width ? "right" : "center";
    pen.fillStyle = time > present ? FORECAST : FAINT;
    pen.fillText(minute(time), x(time), 49);
  }
}

function draw() {
  const { frame, night, time, ahead, playing } = state;
  for (const control of byId("timeline").querySelectorAll("button, input")) control.disabled = !night;
  Object.assign(play, { ariaPressed: String(playing), ariaLabel: words.play, title: playing ? words.pause : words.play });
  if (!night) return;
  const span = reach();
  const [start, shown] = [floorTo(frame.time, span.stepS), time ?? frame.time];
  byId("time").dateTime = spell(frame.time);
  const [{ from, to }, present] = [forecastWindow() ?? { from: start, to: start + span.stepS }, span.last + span.stepS];
  const lead = ahead ? words.forecast.ahead((ahead * STEP_S) / 60) : "";
  setText(byId("time"), frame.isLive && !ahead ? second(frame.time) : `${minute(from)}–${minute(to)}`);
  setText(byId("scale"), lead || `${day(frame.time)} ${words.gpsTime}`);
  Object.assign(slider, { min: span.from, max: present + span.forecastSteps * STEP_S, step: span.stepS });
  slider.value = time ? floorTo(time, span.stepS) : present + ahead * STEP_S;
  slider.ariaValueText = [time && `${day(time)} ${minute(time)}`, lead].filter(Boolean).join(", ") || words.live;
  if (document.activeElement !== dayInput) dayInput.value = day(shown);
  Object.assign(live, { ariaPressed: String(!time && !ahead), hidden: !frame.hasLive });
  if (activity.clientWidth) drawActivity({ from: span.from, present, to: Number(slider.max) });
}

/** The next window is asked for only when the last has come. */
function advance() {
  const { playing, frame, time, forecast } = state;
  if (playing && frame.time === time && forecast) moveTo(time + frame.index.window_s, true);
}

function togglePlay() {
  const { from, last } = reach();
  const isAtEnd = !state.time || state.time >= last;
  update(state.playing ? { playing: false } : { playing: true, time: isAtEnd ? from : state.time });
}

function goBy(days) {
  const { night, frame } = state;
  const [from, to, time] = [night.from, night.to, frame.time].map((each) => each + days * DAY_S);
  if (parse(spell(from)) && parse(spell(to))) openNight({ from, to }, time);
}

export function showTimeline() {
  const redraw = paint(["frame", "night", "hours", "time", "ahead", "forecast", "playing"], draw);
  new ResizeObserver(redraw).observe(activity);
  setInterval(advance, PLAY_MS);
  play.onclick = togglePlay;
  live.onclick = () => update({ time: null, ahead: 0, playing: false });
  slider.onpointerdown = () => (held = filledSpan());
  slider.onpointerup = slider.onpointercancel = () => (held = null);
  slider.oninput = () => moveTo(slider.valueAsNumber, false);
  byId("earlier").onclick = () => goBy(-1);
  byId("later").onclick = () => goBy(1);
  dayInput.onchange = () => {
    const from = dayInput.checkValidity() && parse(`${dayInput.value}T00:00`);
    if (from) openNight({ from, to: from + DAY_S }, from);
  };
}
