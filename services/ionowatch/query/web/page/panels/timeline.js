// The clock, and the controls that replay a night.

import { byId, cleared, font, setText } from "../dom.js";
import { FAINT, markOf } from "../marks.js";
import { filledSpan, openNight } from "../nights.js";
import { paint, state, update } from "../state.js";
import { DAY_S, HOUR_S, day, floorTo, minute, parse, second, spell, ticks } from "../time.js";
import { words } from "../words.js";

const PLAY_MS = 350;
const [INSET_PX, BAR_TOP_PX, BAR_PX] = [8, 5, 28];

const [slider, play, live, dayInput, activity] = ["slider", "play", "live", "day", "activity"].map(byId);

let held = null; // the slider's span while it is dragged, so that it doesn't move under the finger

/** The first and the last window that the slider reaches. */
function reach() {
  const [{ from, to, reachesLive }, stepS] = [held ?? filledSpan(), state.frame.index.window_s];
  return { from, stepS, reachesLive, last: Math.max(floorTo(to, stepS) - stepS, from) };
}

/** Past the last window lies the present, if the night is not over. */
function moveTo(time, playing) {
  const { last, stepS, reachesLive } = reach();
  if (time < last + stepS) update({ time, playing });
  else update({ time: reachesLive ? null : last, playing: false });
}

/** A bar for each hour, split by the share of each level. An hour with no data stays empty. */
function drawActivity({ from, to }) {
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
      pen.fillRect(x(start), (bottom -= height), Math.max(x(start + HOUR_S) - x(start) - 1, 0), height);
    }
  }
  Object.assign(pen, { font: font(10), fillStyle: FAINT });
  for (const time of ticks(from, to, width / 56)) {
    pen.textAlign = x(time) < 18 ? "left" : x(time) > width ? "right" : "center";
    pen.fillText(minute(time), x(time), 49);
  }
}

function draw() {
  const { frame, night, time, playing } = state;
  for (const control of byId("timeline").querySelectorAll("button, input")) control.disabled = !night;
  Object.assign(play, { ariaPressed: String(playing), ariaLabel: words.play, title: playing ? words.pause : words.play });
  if (!night) return;
  const span = reach();
  const [start, shown] = [floorTo(frame.time, span.stepS), time ?? frame.time];
  byId("time").dateTime = spell(frame.time);
  setText(byId("time"), frame.isLive ? second(frame.time) : `${minute(start)}–${minute(start + span.stepS)}`);
  setText(byId("scale"), `${day(frame.time)} ${words.gpsTime}`);
  Object.assign(slider, { min: span.from, max: span.last + span.stepS, step: span.stepS });
  slider.value = time ? floorTo(time, span.stepS) : slider.max;
  slider.ariaValueText = time ? `${day(time)} ${minute(time)}` : words.live;
  if (document.activeElement !== dayInput) dayInput.value = day(shown);
  Object.assign(live, { ariaPressed: String(!time), hidden: !frame.hasLive });
  drawActivity({ from: span.from, to: span.last + span.stepS });
}

/** The next window is asked for only when the last has come. */
function advance() {
  if (state.playing && state.frame.time === state.time) moveTo(state.time + state.frame.index.window_s, true);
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
  const redraw = paint(["frame", "night", "hours", "time", "playing"], draw);
  new ResizeObserver(redraw).observe(activity);
  setInterval(advance, PLAY_MS);
  play.onclick = togglePlay;
  live.onclick = () => update({ time: null, playing: false });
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
