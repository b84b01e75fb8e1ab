// The answer to "can I work here now?": the verdict, the next half hour, the satellites and the last nights.

import { byId, cleared, element, fill, font, setText } from "../dom.js";
import { FAINT, LOST, drawMark, markOf } from "../marks.js";
import { paint, state, update, watch } from "../state.js";
import { localDay, localTime } from "../time.js";
import { SYSTEMS, duration, exactly, position, words } from "../words.js";
import { aheadOf, verdictOf } from "./outlook.js";
import { choosePlace, townName } from "./search.js";
import { hourScale, nightName, nightStrip } from "./strip.js";

const SAME_TOWN_KM = 5;
const SKY_PX = 124;
const SIGNS = { clear: "✓", moderate: "!", strong: "✕", unknown: "?", waiting: "…" };
const RAD = Math.PI / 180;

const quiet = (text) => element("p", { className: "quiet" }, text);
const fact = (id, title, ...content) => element("div", { id, className: "fact" }, element("h3", {}, title), ...content);
const toned = (tone, text) => element("p", { className: `toned ${tone}` }, text);

function placeName({ place, outlook }) {
  const town = outlook?.town;
  return !town ? position(place) : town.km <= SAME_TOWN_KM ? townName(town) : words.answer.near(town.km, townName(town));
}

function skyPlot(satellites) {
  const canvas = element("canvas", { className: "sky", ariaHidden: "true" });
  const [pen, middle] = [cleared(canvas, SKY_PX, SKY_PX), SKY_PX / 2];
  const radiusOf = (elevationDeg) => ((middle - 7) * (90 - elevationDeg)) / 80;
  Object.assign(pen, { strokeStyle: "#3a4d6b", fillStyle: FAINT, font: font(10), textAlign: "center" });
  for (const elevationDeg of [10, 45]) {
    pen.beginPath();
    pen.arc(middle, middle, radiusOf(elevationDeg), 0, 2 * Math.PI);
    pen.stroke();
  }
  pen.fillText("N", middle, 19);
  for (const { elevation_deg: elevation, azimuth_deg: azimuth, hit, lost } of satellites) {
    const [right, up] = [Math.sin, Math.cos].map((part) => radiusOf(elevation) * part(azimuth * RAD));
    drawMark(pen, lost ? LOST : markOf(hit ? "strong" : "low"), middle + right, middle - up, 0.9);
  }
  return canvas;
}

function satellitesOf({ satellites, systems, hit_satellites: hit }) {
  const say = words.answer.satellites;
  if (!satellites.length) return [quiet(say.unknown)];
  const rowOf = ({ system, satellites: count, hit: hitCount }) =>
    element("li", { className: hitCount ? "hit" : "" }, element("span", {}, SYSTEMS[system]), say.share(hitCount, count));
  return [
    element("p", {}, hit.length ? say.hit(hit.length, satellites.length) : say.noneHit(satellites.length)),
    element("div", { className: "beside" }, skyPlot(satellites), element("ul", {}, ...systems.map(rowOf))),
    hit.length && quiet(hit.join(" ")),
  ];
}

/** Joins hours like 21:00 and 22:00 into spans like 21:00–23:00. */
function spansOf(hours) {
  const spans = [];
  for (const from of hours) {
    const to = `${String((parseInt(from, 10) + 1) % 24).padStart(2, "0")}${from.slice(2)}`;
    spans.push([spans.at(-1)?.[1] === from ? spans.pop()[0] : from, to]);
  }
  return new Intl.ListFormat(words.locale).format(spans.map((span) => span.join("–")));
}

function nightsOf({ nights, disturbed_hours: hours, live_only: isStoreAway }) {
  const say = words.answer.nights;
  if (!nights.length) return [quiet(isStoreAway ? say.away : say.none)];
  const rowOf = (night) => element("li", {}, element("span", {}, nightName(night)), nightStrip(night));
  return [
    element("p", {}, hours.length ? say.disturbed(spansOf(hours)) : say.calm),
    element("ul", { className: "strips" }, ...nights.map(rowOf), element("li", { ariaHidden: "true" }, element("span"), hourScale())),
    quiet(say.key),
  ];
}

function factsOf(outlook) {
  const say = words.answer;
  const nights = (outlook.nights.length || outlook.reason !== "no_station") && fact("past", say.nights.title, ...nightsOf(outlook));
  if (outlook.verdict === "unknown") return [nights];
  const basis = say.trust.basis(outlook.stations[0], exactly(outlook.distance_km), outlook.age_s >= 60 && duration(outlook.age_s));
  return [
    fact("next", say.ahead.title, toned(...aheadOf(outlook))),
    fact("trust", say.trust.title, element("p", {}, element("strong", {}, say.trust[outlook.trust]), ` ${basis}`)),
    fact("satellites", say.satellites.title, ...satellitesOf(outlook)),
    nights,
  ];
}

/** Whatever keeps the verdict from being about the real present. */
function caveatsOf({ outlook, frame, time }) {
  const say = words.answer.caveats;
  const isSimulated = outlook?.simulated && (outlook.verdict !== "unknown" || outlook.nights.length > 0);
  return [
    time && say.replay,
    isSimulated && (frame?.playsLastEvening ? say.demo : say.simulated),
    outlook?.isLive && outlook.age_s >= 120 && say.delayed(duration(outlook.age_s)),
  ].filter(Boolean);
}

function draw() {
  const { place, outlook, time, frame } = state;
  byId("reply").hidden = !place;
  if (!place) return;
  const [{ tone, lines }, caveats] = [verdictOf(state), caveatsOf(state)];
  const isKnown = Boolean(outlook?.time) && state.fault?.code !== "lost";
  const when = isKnown && [localDay, localTime].map((format) => format(outlook.time, outlook.time_zone, words.dateLocale));
  setText(byId("reply-place"), placeName(state));
  setText(byId("reply-time"), when ? words.answer.when(...when) : "");
  fill(byId("caveats"), caveats, () => caveats.map((text) => element("li", {}, text)));
  byId("to-now").hidden = !time || !frame?.hasLive;
  byId("verdict").className = tone;
  fill(byId("verdict"), lines, () => [
    element("span", { className: "sign", ariaHidden: "true" }, SIGNS[tone]),
    element("strong", {}, lines[0]),
    element("span", { className: "advice" }, lines[1]),
  ]);
  fill(byId("facts"), isKnown && outlook, () => (isKnown ? factsOf(outlook).filter(Boolean) : []));
}

export function showAnswer() {
  paint(["place", "outlook", "fault", "frame", "time"], draw);
  watch(["place"], () => (byId("answer").parentElement.scrollTop = 0));
  byId("reply-close").onclick = () => choosePlace(null);
  byId("to-now").onclick = () => update({ time: null, ahead: 0, playing: false });
}
