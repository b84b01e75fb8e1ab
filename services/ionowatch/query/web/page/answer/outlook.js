// The outlook for the chosen place, kept fresh, and its verdict in words.

import { post, repeater } from "../server.js";
import { state, update, watch } from "../state.js";
import { localTime, parse, spell } from "../time.js";
import { exactly, words } from "../words.js";

const REFRESH_MS = 15_000;
const EAGER_MS = 4000; // while there is no verdict
const TIMEOUT_MS = 15_000;
const LASTS_MS = 60_000; // a live verdict that is older, as after the phone slept, is not shown
const SETTLES_MS = 200; // a dragged slider asks only where it rests
const AHEAD_S = 1800;

export function followOutlook() {
  const load = repeater(
    async (signal) => {
      const { catalog, place, time, settings } = state;
      if (!catalog || !place) return;
      await new Promise((resolve) => setTimeout(resolve, time && !state.playing ? SETTLES_MS : 0));
      const fields = { lat_deg: place.lat, lon_deg: place.lon, settings, time_gps: time ? spell(time) : "" };
      const answer = signal.aborted || (await post("data/outlook", fields, { signal, timeoutMs: TIMEOUT_MS }));
      if (signal.aborted) return;
      update({ outlook: { ...answer, isLive: !time, time: parse(answer.time_gps), cameAt: Date.now() } });
      return answer.verdict === "unknown" && !time ? EAGER_MS : REFRESH_MS;
    },
    ({ code }) => update({ outlook: { failed: code } }),
  );
  watch(["catalog", "place", "time", "settings"], () => {
    update({ outlook: null });
    load();
  });
  const expire = () => state.outlook?.isLive && Date.now() - state.outlook.cameAt > LASTS_MS && update({ outlook: null });
  setInterval(expire, 1000);
  document.addEventListener("visibilitychange", expire);
}

/** The verdict's tone, its headline, and what to do. Only the tone "clear" may look calm. */
export function verdictOf({ outlook, fault }) {
  const say = words.answer.verdicts;
  const failed = fault?.code === "lost" ? "lost" : outlook?.failed;
  if (failed) return { tone: "unknown", lines: [say.unknown, `${failed === "lost" ? say.lost : say.failed} ${say.mayBeDisturbed}`] };
  if (!outlook) return { tone: "waiting", lines: [words.loading, ""] };
  const { verdict, level, trust, ahead, reason, distance_km: km, satellites, hit_satellites: hit } = outlook;
  if (verdict === "unknown") {
    const cause = reason === "no_station" ? say.noStation(km && exactly(km)) : say.noData;
    return { tone: "unknown", lines: [say.unknown, `${cause} ${say.mayBeDisturbed}`] };
  }
  if (verdict === "disturbed") return { tone: level, lines: satellites.length && !hit.length ? say.recovering : say[level] };
  if (ahead === "disturbed") return { tone: "moderate", lines: say.soon };
  return { tone: "clear", lines: trust === "low" ? say.probably : say.clear };
}

/** What the next half hour holds, as a tone and a sentence. */
export function aheadOf({ verdict, ahead, forecast, arrival_gps: arrival, time, time_zone: zone }) {
  const say = words.answer.ahead;
  const until = localTime(time + AHEAD_S, zone, words.locale);
  if (verdict === "disturbed") return ["moderate", arrival ? say.staysBubbles(until) : say.stays(until)];
  if (forecast === "overhead") return ["moderate", say.overhead];
  if (arrival) return ["moderate", say.arrives(localTime(Math.max(parse(arrival), time), zone, words.locale))];
  if (ahead === "clear") return ["clear", forecast === "clear" ? say.noneComing(until) : say.notTheHour(until)];
  return ["unknown", say.unknown];
}
