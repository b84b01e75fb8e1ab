// Every time is held as GPS time, in seconds from 1980-01-06.

export const HOUR_S = 3600;
export const DAY_S = 24 * HOUR_S;

const EPOCH_MS = Date.UTC(1980, 0, 6);

/** Like 2024-01-10T00:05:00. */
export const spell = (gpsS) => new Date(EPOCH_MS + 1000 * gpsS).toISOString().slice(0, 19);
export const day = (gpsS) => spell(gpsS).slice(0, 10);
export const minute = (gpsS) => spell(gpsS).slice(11, 16);
export const second = (gpsS) => spell(gpsS).slice(11);

// These two take GPS time for UTC, which is 18 s behind it.
const local = (parts) => (gpsS, timeZone, locale) => new Intl.DateTimeFormat(locale, { ...parts, timeZone }).format(EPOCH_MS + 1000 * gpsS);
export const localTime = local({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const localDay = local({ weekday: "short", day: "numeric", month: "short", year: "numeric" });

/** Gives null for anything but a time from 1980 to 2099. */
export function parse(text) {
  if (!/^(19|20)\d\d-\d\d-\d\dT\d\d:\d\d(:\d\d)?$/.test(text ?? "")) return null;
  const gpsS = (Date.parse(`${text}Z`) - EPOCH_MS) / 1000;
  return gpsS >= DAY_S && spell(gpsS).startsWith(text) ? gpsS : null; // a browser reads 30 February as March
}

export const floorTo = (gpsS, stepS) => Math.floor(gpsS / stepS) * stepS;

/** The whole hours of a span that are far enough apart to be labelled. */
export function ticks(from, to, most) {
  const stepS = [900, 1800, 3600, 7200, 10_800, 21_600].find((each) => (to - from) / each <= most) ?? DAY_S / 2;
  const found = [];
  for (let at = Math.ceil(from / stepS) * stepS; at <= to; at += stepS) found.push(at);
  return found;
}
