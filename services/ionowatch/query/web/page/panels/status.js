// Whether the map can be trusted: a word in the header, and a notice over the map when it can't.

import { byId, element, fill, setText } from "../dom.js";
import { forecastWindow } from "../forecast.js";
import { state, watch } from "../state.js";
import { minute } from "../time.js";
import { words } from "../words.js";
import { excuseOf, scoreText } from "./forecast.js";

function forecastNotice({ forecast }) {
  const [{ from, to }, say] = [forecastWindow(), words.forecast];
  const isBlank = !forecast?.cells?.some(([, , rotis]) => rotis[state.ahead - 1] !== null);
  return [say.notice(minute(from), minute(to)), excuseOf(forecast) || (isBlank ? say.blank : scoreText(forecast.score))];
}

function situation({ frame, fault, ahead }) {
  const { notices } = words;
  if (fault?.code === "lost") return ["lost", notices.lost];
  if (fault) return ["failed", notices[fault.code] ?? [notices.refused, fault.message]];
  if (!frame) return ["connecting"];
  if (ahead) return ["forecast", forecastNotice(state)];
  if (frame.isLive && frame.isWarmingUp) return ["warming", notices.warming];
  if (!frame.points.length && !frame.lost.length) return ["empty", frame.index.groups.includes("tec") ? notices.noTec : notices.empty];
  return [frame.isLive ? "live" : "replay", frame.isStoreAway && notices.storeAway];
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
    byId("simulated").hidden = !state.frame?.isSimulated;
  });
}
