// Keeps the state in step with the server. Each viewer asks when it is ready, so nothing queues for it.

import { frameOf } from "./frame.js";
import { noteMisread } from "./link.js";
import { askForToken } from "./login.js";
import { openNight } from "./nights.js";
import { get, repeater } from "./server.js";
import { indexNamed, state, update, watch } from "./state.js";
import { DAY_S, parse, spell } from "./time.js";

const LIVE_MS = 1000;
const LIVE_TIMEOUT_MS = 6000;
const REPLAY_MS = 10_000; // only to notice a lost connection, or rows that came late
const SCRUB_MS = 120;
const ALERTS_MS = 5000;

const onFault = (fault) => update({ fault });

let hadLive = false; // a server that has just restarted knows no station yet, and must be waited for

const loadCatalog = repeater(async (signal) => {
  if (!state.catalog && (await get("access", {}, { signal })).needs_token) await askForToken("");
  const catalog = await get("data/indices", {}, { signal });
  // Only a label that has data is asked for, since a link may name any.
  const settings = catalog.known_settings.includes(state.settings) ? state.settings : "";
  if (state.settings && !settings && state.settings !== catalog.settings) noteMisread("settings", state.settings);
  if (settings) Object.assign(catalog, await get("data/indices", { settings }, { signal }));
  update({ catalog, settings });
}, onFault);

const loadFrame = repeater(async (signal) => {
  if (!state.catalog) return;
  const [index, { time, settings }] = [indexNamed(state.index), state];
  if (!index && state.index) noteMisread("index", state.index);
  if (!index) return update({ index: state.catalog.indices[0].name });
  const options = { signal, timeoutMs: time ? undefined : LIVE_TIMEOUT_MS };
  const answer = await get("data/map", { settings, index: index.name, time_gps: time && spell(time) }, options);
  const [frame, wasLost] = [frameOf(answer, index, !time), state.fault?.code === "lost"];
  hadLive ||= frame.hasLive;
  if (!time && !hadLive && (await openStoredData(frame))) return;
  if (signal.aborted) return;
  update({ frame, fault: null });
  if (wasLost) loadCatalog(); // the server may have come back with other settings
  return time ? REPLAY_MS : LIVE_MS;
}, onFault);

/** With nothing live, the page opens on the last day that is stored. */
async function openStoredData({ stations }) {
  const dayS = Math.max(...stations.map((station) => parse(`${station.last_day_gps}T00:00`) ?? 0));
  if (dayS > 0) await openNight({ from: dayS, to: dayS + DAY_S }, dayS);
  return dayS > 0;
}

const loadAlerts = repeater(
  async (signal) => {
    if (!state.catalog) return;
    update({ alerts: (await get("data/alerts", {}, { signal })).alerts });
    return ALERTS_MS;
  },
  () => update({ alerts: null }),
);

export function follow() {
  let scrubbing = null;
  watch(["settings"], loadCatalog);
  watch(["catalog", "index"], loadFrame);
  watch(["catalog"], loadAlerts);
  watch(["time"], () => {
    scrubbing ??= setTimeout(() => {
      scrubbing = null;
      loadFrame();
    }, SCRUB_MS);
  });
}
