// Whether the map can be trusted: a word in the header, and a notice over the map when it can't.

import { byId, element, fill, setText } from "../dom.js";
import { state, watch } from "../state.js";
import { words } from "../words.js";

function situation({ frame, fault }) {
  const { notices } = words;
  if (fault?.code === "lost") return ["lost", notices.lost];
  if (fault) return ["failed", notices[fault.code] ?? [notices.refused, fault.message]];
  if (!frame) return ["connecting"];
  if (frame.isLive && frame.isWarmingUp) return ["warming", notices.warming];
  if (!frame.points.length) return ["empty", frame.index.groups.includes("tec") ? notices.noTec : notices.empty];
  return [frame.isLive ? "live" : "replay", frame.isStoreAway && notices.storeAway];
}

export function showStatus() {
  const [status, notice] = [byId("status"), byId("notice")];
  watch(["frame", "fault", "language"], () => {
    const [name, lines] = situation(state);
    status.dataset.state = notice.dataset.state = name;
    setText(status, words.status[name]);
    notice.hidden = !lines;
    fill(notice, lines, () => (lines ? [element("strong", {}, lines[0]), lines[1]] : []));
    document.body.classList.toggle("outdated", Boolean(state.fault));
    byId("simulated").hidden = !state.frame?.isSimulated;
  });
}
