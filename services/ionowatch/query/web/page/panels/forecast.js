// The bubbles and their drift in a sentence, the choice of how far to look ahead, and the forecast's score.

import { byId, element, fill, setText } from "../dom.js";
import { STEPS, STEP_S, levelOf, lookAhead } from "../forecast.js";
import { paint, state } from "../state.js";
import { minute } from "../time.js";
import { levelName, number, words } from "../words.js";

const SAME_WITHIN_PERCENT = 3;

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Like "east at 120 m/s". */
export const motion = (eastMPerS) => words.forecast.motion(eastMPerS < 0, Math.round(Math.abs(eastMPerS)));

/** How the recent forecasts compare with persistence, in plain words. */
export function scoreText(score) {
  const say = words.forecast.score;
  if (!score?.forecasts) return say.none;
  const percent = Math.round((100 * (score.error - score.persistence_error)) / Math.max(score.persistence_error, 1e-3));
  const verdict = Math.abs(percent) < SAME_WITHIN_PERCENT ? say.same : percent < 0 ? say.better(-percent) : say.worse(percent);
  return say.sentence(score.span_min, score.lead_min, verdict, score.forecasts);
}

/** Why an answer holds no forecast, or nothing if it holds one. */
export function excuseOf(answer) {
  if (!answer) return words.loading;
  const say = words.forecast;
  return answer.failed ? say.failed : answer.stale ? say.stale : answer.issued ? "" : say.none;
}

/** A table of forecast ROTI. `rows` has pairs of a name and the value of each window, which may be null. */
export function forecastTable(issued, rows) {
  const cell = (roti) => {
    const level = roti === null ? "unknown" : levelOf(roti);
    const title = roti === null ? words.forecast.unknown : levelName(level);
    const text = roti === null ? "?" : number(+roti.toFixed(2));
    return element("td", { className: level, title, ariaLabel: roti === null ? title : `${text} ${title}` }, text);
  };
  const heading = (text, scope) => element("th", { scope }, text);
  const starts = Array.from({ length: STEPS }, (_, step) => heading(minute(issued + step * STEP_S), "col"));
  return element(
    "table",
    { className: "forecast" },
    element("caption", {}, words.forecast.table),
    element("tr", {}, heading("GPS", "col"), ...starts),
    ...rows.map(([name, rotis]) => element("tr", {}, heading(name, "row"), ...rotis.map(cell))),
  );
}

function summaryOf(forecast) {
  if (excuseOf(forecast)) return excuseOf(forecast);
  const [{ bubbles, drifts }, say] = [forecast, words.forecast];
  const stations = new Set(bubbles.map(({ station }) => station)).size;
  const drift = drifts.length ? say.drifting(motion(median(drifts.map((it) => it.east_m_per_s)))) : stations && say.noDrift;
  return [stations ? say.seen(stations) : say.noneSeen, drift].filter(Boolean).join(" ");
}

function draw() {
  const { forecast, ahead, frame } = state;
  byId("forecast").hidden = !frame;
  setText(byId("forecast-summary"), summaryOf(forecast));
  setText(byId("forecast-score"), forecast?.issued ? scoreText(forecast.score) : "");
  const choice = (_, steps) => {
    const input = element("input", { type: "radio", name: "ahead", onchange: () => lookAhead(steps) });
    input.ariaLabel = steps ? words.forecast.ahead((steps * STEP_S) / 60) : words.forecast.measured;
    return element("label", {}, input, steps ? `+${(steps * STEP_S) / 60}` : words.forecast.measured);
  };
  fill(byId("ahead"), null, () => Array.from({ length: STEPS + 1 }, choice));
  byId("ahead").querySelectorAll("input")[ahead].checked = true;
}

export function showForecast() {
  paint(["frame", "forecast", "ahead"], draw);
}
