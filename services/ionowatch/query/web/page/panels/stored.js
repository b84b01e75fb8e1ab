// The nights that are stored, and how disturbed each was. Each opens its replay.

import { hourScale, nightName, nightStrip } from "../answer/strip.js";
import { byId, element, fill } from "../dom.js";
import { jumpTo, openNight } from "../nights.js";
import { get, repeater } from "../server.js";
import { paint, state, watch } from "../state.js";
import { DAY_S, parse } from "../time.js";
import { duration, words } from "../words.js";

const REFRESH_MS = 300_000;
const EAGER_MS = 30_000; // while nothing is stored
const MAX_EMPTY_PAGES = 10;
const WHOLE_NIGHT_MIN = 23 * 60;

function open({ date, peak_gps: peak }) {
  const [from, away] = [parse(`${date}T00:00`), { screen: "map", station: null, view: null }];
  return peak ? jumpTo(parse(peak), away) : openNight({ from, to: from + DAY_S }, from, away);
}

function rowOf(night) {
  const { level, peak_station: station, stations, measured_min: minutes, simulated } = night;
  const say = words.stored;
  const notes = [
    level && (stations > 1 ? say.stations(stations, level !== "low" && station) : station),
    level && minutes < WHOLE_NIGHT_MIN && say.measured(duration(60 * minutes)),
    simulated && words.simulatedShort,
  ];
  return element(
    "li",
    {},
    element(
      "button",
      { className: "night", onclick: () => open(night) },
      element("strong", {}, nightName(night, "numeric")),
      element("span", { className: `toned ${level === "low" ? "clear" : level || "unknown"}` }, say.levels[level || "unrated"]),
      nightStrip(night),
      element("span", { className: "quiet" }, notes.filter(Boolean).join(" · ")),
    ),
  );
}

export function showStored() {
  let [nights, more, hasFailed, pages] = [null, "", false, 1];
  const redraw = paint(["frame"], () => {
    byId("stored").hidden = !hasFailed && !nights?.length && !more;
    byId("stored").classList.toggle("first", state.frame?.hasLive === false);
    byId("stored-more").hidden = !more;
    fill(byId("stored-nights"), [nights, hasFailed], () =>
      hasFailed ? [element("li", { className: "quiet" }, words.stored.failed)] : [element("li", { ariaHidden: "true" }, hourScale()), ...(nights ?? []).map(rowOf)],
    );
  });
  const load = repeater(
    async (signal) => {
      if (!state.catalog) return;
      let [found, token] = [[], ""];
      for (let page = 0; !page || (token && (page < pages || (!found.length && page < MAX_EMPTY_PAGES))); page++) {
        const answer = await get("data/nights", { settings: state.settings, page_token: token }, { signal });
        [found, token] = [[...found, ...answer.nights], answer.next_page_token];
      }
      [nights, more, hasFailed] = [found, token, false];
      redraw();
      return found.length && !state.frame?.isWarmingUp ? REFRESH_MS : EAGER_MS;
    },
    () => {
      hasFailed = true;
      redraw();
    },
  );
  watch(["catalog"], load);
  byId("stored-more").onclick = () => {
    pages++;
    load();
  };
}
