// One index of one station against time, with a line at each level's limit.

import { cleared, font } from "../dom.js";
import { roundUp } from "../frame.js";
import { FAINT, INK, SHADOW, drawMark, markOf } from "../marks.js";
import { minute, ticks } from "../time.js";
import { exactly, levelName, withUnit, words } from "../words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [38, 2, 6, 18];
const LABEL_PX = 10;
const REACH_PX = 60;

const drawn = new WeakMap();

/** The value whose mark is nearest to a pixel of a chart, with the mark's own pixel. */
export function valueAt(canvas, across, down) {
  const { values = [], pixelOf } = drawn.get(canvas) ?? {};
  let [found, reachPx] = [null, REACH_PX];
  for (const value of values) {
    const [x, y] = pixelOf(value);
    const apartPx = Math.hypot(x - across, (y - down) / 3); // the time counts most
    if (apartPx < reachPx) [found, reachPx] = [{ ...value, x, y }, apartPx];
  }
  return found;
}

/** With levels the scale is logarithmic, since a bubble reaches fifty times the highest limit. */
function scaleOf(limits, highest) {
  if (!limits.length) {
    const top = roundUp(highest);
    return { share: (value) => value / top, labels: [0, top / 2, top] };
  }
  const [low, top] = [(limits.find((limit) => limit > 0) ?? 0.01) / 8, roundUp(Math.max(highest, 4 * limits.at(-1)))];
  return { share: (value) => Math.log(Math.max(value, low) / low) / Math.log(top / low), labels: [...limits, top] };
}

export function drawChart(canvas, index, values, span, cursor, excuse) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const key = JSON.stringify([width, span.from, Math.ceil(span.to / 30), cursor, excuse]);
  if (drawn.get(canvas)?.key === key && drawn.get(canvas).values === values) return;

  const [pen, right, bottom] = [cleared(canvas), width - RIGHT, height - BOTTOM];
  const highest = values.reduce((most, { value }) => Math.max(most, value), 0);
  const scale = scaleOf(index.levels.slice(0, -1).map((level) => level.up_to), highest);
  const x = (time) => LEFT + ((right - LEFT) * (time - span.from)) / (span.to - span.from);
  const y = (value) => bottom - (bottom - TOP) * scale.share(value);
  const pixelOf = ({ time, value }) => [x(time + index.window_s / 2), y(value)];
  drawn.set(canvas, { key, values, pixelOf });
  canvas.ariaLabel = values.length ? words.chart(index.symbol, values.length, withUnit(highest, index)) : excuse;

  pen.fillStyle = "#0d1522";
  pen.fillRect(LEFT, TOP, right - LEFT, bottom - TOP);
  Object.assign(pen, { font: font(10), fillStyle: FAINT, textAlign: "center", textBaseline: "middle" });
  for (const time of ticks(span.from, span.to, width / 60)) {
    if (x(time) > LEFT + 8 && x(time) < right - 14) pen.fillText(minute(time), x(time), bottom + 11);
  }
  if (!values.length) return pen.fillText(excuse, (LEFT + right) / 2, (TOP + bottom) / 2);
  pen.textAlign = "right";
  pen.fillText("GPS", LEFT - 12, bottom + 11);
  let free = Infinity; // limits may lie closer than a line of text
  for (const label of scale.labels) {
    free = Math.min(y(label), free - LABEL_PX);
    pen.fillText(exactly(label), LEFT - 5, free);
  }

  pen.beginPath();
  pen.rect(LEFT, 0, right - LEFT, bottom + 2);
  pen.clip();
  for (const value of values) {
    const [[across, up], mark] = [pixelOf(value), markOf(value.level)];
    pen.fillStyle = mark.colour;
    if (index.per_station) drawMark(pen, mark, across, up);
    else pen.fillRect(across - 0.9, up - 0.9, 1.8, 1.8);
  }
  drawLevelLines(pen, index.levels, y, right);
  pen.fillStyle = INK;
  if (cursor) pen.fillRect(x(cursor) - 0.5, TOP, 1, bottom - TOP);
}

/** Each line is named after the level that begins above it. */
function drawLevelLines(pen, levels, y, right) {
  levels.slice(1).forEach(({ name }, below) => {
    const up = Math.round(y(levels[below].up_to));
    pen.fillStyle = markOf(name).colour;
    for (let x = LEFT; x < right; x += 7) pen.fillRect(x, up, 4, 1);
    Object.assign(pen, { strokeStyle: SHADOW, lineWidth: 3, lineJoin: "round", textAlign: below % 2 && levels.length > 3 ? "left" : "right" });
    const across = pen.textAlign === "left" ? LEFT + 4 : right - 4;
    pen.strokeText(levelName(name), across, up - 6);
    pen.fillText(levelName(name), across, up - 6);
  });
}
