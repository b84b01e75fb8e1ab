// The language of the page, and how it writes numbers.

import en from "./words/en.js";
import pt from "./words/pt.js";

export const LANGUAGES = { en, pt };

export let words = en;
let formats = {};

export function speak(language) {
  words = LANGUAGES[language];
  document.documentElement.lang = words.locale;
  const digits = (most) => new Intl.NumberFormat(words.locale, { maximumSignificantDigits: most, useGrouping: false });
  formats = { short: digits(3), full: digits(6) };
  const each = (key, apply) =>
    document.querySelectorAll(`[data-${key}]`).forEach((node) => apply(node, words[node.dataset[key]]));
  each("text", (node, text) => (node.textContent = text));
  each("name", (node, text) => (node.ariaLabel = text));
  each("label", (node, text) => (node.ariaLabel = node.title = node.placeholder = text));
}

export const number = (value) => (value < 100 ? formats.short.format(value) : String(Math.round(value)));
export const exactly = (value) => formats.full.format(value);

const degrees = (deg, [below, above]) => `${exactly(+Math.abs(deg).toFixed(2))}° ${deg < 0 ? below : above}`;
export const position = ({ lat, lon }) => `${degrees(lat, "SN")}, ${degrees(lon, words.westEast)}`;
export function markedName({ name, simulated, isDelayed }) {
  const marks = [simulated && words.simulatedShort, isDelayed && words.states.delayed].filter(Boolean);
  return marks.length ? `${name} (${marks.join(", ")})` : name;
}

export const levelName = (level) => words.levels[level] ?? level;
export const SYSTEMS = { G: "GPS", R: "GLONASS", E: "Galileo", C: "BeiDou", J: "QZSS" };

/** Why a station, or the system with that letter, gives no values. */
export const silence = (reason, system) => [SYSTEMS[system] ?? system, words.reasons[reason] ?? reason].filter(Boolean).join(": ");
export const indexTitle = (index) => [index.symbol, index.titles[words.locale.slice(0, 2)]].filter(Boolean).join(" · ");
export const unitOf = (index) => words.units[index.unit] ?? index.unit.replace(/\d*\.\d+/g, exactly);

/** A unit like 0.1 TECU/min needs a sign between it and the value. */
export const withUnit = (value, index) => `${number(value)}${/^\d/.test(index.unit) ? " ×" : ""} ${unitOf(index)}`.trim();

export function duration(seconds) {
  const [unitS, unit] = [[86_400, "d"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= each) ?? [1, "s"];
  return `${Math.floor(seconds / unitS)} ${unit}`;
}
