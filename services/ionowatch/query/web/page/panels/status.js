// Whether the map can be trusted: a word in the header, and a notice over the map when it can't.

import { byId, element, fill, setText } from "../dom.js";
import { forecastWindow } from "../forecast.js";
import { state, update, watch } from "../state.js";
import { minute } from "../time.js";
import { duration, words } from "../words.js";
import { excuseOf, scoreText } from "./forecast.js";

function forecastNotice({ forecast }) {
  const [{ from, to }, say] = [forecastWindow(), words.forecast];
  const isBlank = !forecast?.cells?.some(([, , rotis]) => rotis[state.ahead - 1] !== null);
  return [say.notice(minute(from), minute(to)), excuseOf(forecast) || (isBlank ? say.blank : scoreText(forecast.score))];
}

/** Why the chosen index has no values at all. */
function emptyNotice({ index, reason, expectedInS, isSilent }) {
  const { notices } = words;
  if (isSilent) return ["silent", notices.silent];
  if (reason === "warming_up") return ["warming", notices.indexWarming(index.symbol, duration(expectedInS + (expectedInS > 3600 ? 1800 : 59)))];
  if (index.groups.includes("tec") && reason !== "switched_off") return ["empty", notices.noTec];
  return ["empty", notices.absent[reason]?.(index.symbol) ?? notices.empty];
}

function situation({ frame, fault, ahead }) {
  const { notices } = words;
  if (fault?.code === "lost") return ["lost", notices.lost];
  if (fault) return ["failed", notices[fault.code] ?? [notices.refused, fault.message]];
  if (!frame) return ["connecting"];
  if (ahead) return ["forecast", forecastNotice(state)];
  if (frame.isLive && frame.isWarmingUp && !frame.reason) return ["warming", notices.warming];
  if (!frame.points.length && !frame.lost.length) return emptyNotice(frame);
  if (frame.delayS > 0) return ["delayed", notices.delayed(duration(frame.delayS))];
  const hasNoSlips = frame.index.name === "slips" && !frame.points.at(-1)?.value;
  return [frame.isLive ? "live" : "replay", frame.isStoreAway ? notices.storeAway : hasNoSlips && notices.noSlips];
}

export function showStatus() {
  const [status, notice] = [byId("status"), byId("notice")];
  watch(["frame", "fault", "ahead", "forecast", "language"], () => {
    const [name, lines] = situation(state);
    status.dataset.state = notice.dataset.state = name;
    setText(status, words.status[name]);
    notice.hidden = !lines;
    fill(notice, lines, () => (lines ? [element("strong", {}, lines[0]), lines[1]] : []));
    document.body.classList.toggle("outdated", Boolean(state.fault));
    document.body.classList.toggle("forecasting", state.ahead > 0);
    const { isSimulated, isMixed, playsLastEvening } = state.frame ?? {};
    byId("simulated").hidden = !isSimulated && !playsLastEvening;
    setText(byId("simulated"), playsLastEvening ? words.demo : isMixed ? words.partlySimulated : words.simulated);
  });
  watch(["misread", "language"], () => {
    byId("misread").hidden = !state.misread.length;
    setText(byId("misread-text"), words.misread(state.misread.map((field) => field.slice(0, 60)).slice(0, 8).join(", ")));
  });
  byId("misread-close").onclick = () => update({ misread: [] });
}
