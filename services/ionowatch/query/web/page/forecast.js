// The bubbles, their drift and the forecast that belong to the moment shown.

import { get, repeater } from "./server.js";
import { indexNamed, state, update, watch } from "./state.js";
import { floorTo, parse, spell } from "./time.js";

export const STEP_S = 300;
export const STEPS = 6;
export const FORECAST_INDEX = "roti";

const REFRESH_MS = 20_000;
const EAGER_MS = 3000; // until the window that has just ended is in the store
const SETTLES_MS = 200; // a dragged slider asks only where it rests

/** The end of the last window that the forecast may rest on. A replay's is that of the window shown. */
export function issueTime({ frame } = state) {
  return frame ? floorTo(frame.time, STEP_S) + (frame.isLive ? 0 : STEP_S) : null;
}

/** The span of the forecast window that is shown, or null while measurements are. */
export function forecastWindow() {
  if (!state.ahead || !state.frame) return null;
  const to = (state.forecast?.issued ?? issueTime()) + state.ahead * STEP_S;
  return { from: to - STEP_S, to };
}

export const lookAhead = (ahead) => update({ ahead, playing: false, ...(ahead ? { index: FORECAST_INDEX } : {}) });

export const rotiLevels = () => indexNamed(FORECAST_INDEX)?.levels ?? [];
export const levelOf = (roti) => rotiLevels().find(({ up_to: upTo }) => !(roti > upTo))?.name;

/**
 * Keeps an answer about the moment shown in `state[key]`: null while it is awaited, or `{ failed: true }`.
 * `ask` gets the request's fields and options. It is called again when one of `keys` changes.
 */
export function followMoment(key, keys, ask) {
  const load = repeater(
    async (signal) => {
      if (!state.frame) return;
      const { frame, settings } = state;
      await new Promise((resolve) => setTimeout(resolve, frame.isLive || state.playing ? 0 : SETTLES_MS));
      if (signal.aborted) return;
      const answer = await ask({ settings, time_gps: frame.isLive ? "" : spell(issueTime({ frame })) }, { signal });
      if (signal.aborted || !answer) return;
      const issued = answer.stale ? null : parse(answer.issued_gps?.slice(0, 19));
      update({ [key]: { ...answer, issued } });
      const isBehind = frame.isLive && issued !== issueTime() && (frame.isWarmingUp || state.frame.time % STEP_S < 30);
      return isBehind ? EAGER_MS : REFRESH_MS;
    },
    () => update({ [key]: { failed: true } }),
  );
  let before = {};
  watch(["frame", "settings", ...keys], () => {
    const { frame } = state;
    const subject = JSON.stringify([frame?.isLive || issueTime(), state.settings, keys.map((each) => state[each])]);
    const age = `${issueTime()} ${frame?.isWarmingUp}`;
    const [isOther, isNewer] = [subject !== before.subject, age !== before.age];
    before = { subject, age };
    if (isOther) update({ [key]: null }); // a live answer stands until the next one comes
    if (isOther || isNewer) load();
  });
}

export function followForecast() {
  followMoment("forecast", [], (fields, options) => get("data/forecast", fields, options));
  watch(["index", "ahead"], () => state.index && state.index !== FORECAST_INDEX && update({ ahead: 0 }));
}
