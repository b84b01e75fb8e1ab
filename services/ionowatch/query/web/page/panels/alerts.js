// The alerts that are active now. A banner at the top leads to them, since their list may be out of sight.

import { byId, element, fill, setText } from "../dom.js";
import { markIcon, markOf, stationIcon } from "../marks.js";
import { indexNamed, paint, state, update } from "../state.js";
import { levelName, silence, words } from "../words.js";

const MAX_SHOWN = 3; // so that the stations stay in view

function causeOf({ kind, index, level, present_level: present, reason, system }) {
  if (kind === "ALERT_KIND_BUBBLE") return words.bubbleExpected;
  if (kind === "ALERT_KIND_NO_FORECAST") return words.noForecast;
  if (!index) return system ? silence(reason, system) : [words.fellSilent, silence(reason)].filter(Boolean).join(", ");
  const now = present !== level && words.levelNow(present ? levelName(present) : words.conditions.empty);
  return [`${indexNamed(index)?.symbol ?? index} ${levelName(level)}`, now].filter(Boolean).join(", ");
}

const subjectOf = ({ station, rule, simulated }) => (station || rule) + (simulated ? ` (${words.simulatedShort})` : "");

function rowOf(alert) {
  const { station, rule, index, level, present_level: present, raised_gps: raised } = alert;
  const since = words.since(raised.slice(0, 16).replace("T", " "));
  const text = element(
    "span",
    {},
    element("strong", {}, subjectOf(alert)),
    ` ${causeOf(alert)}`,
    element("span", { className: "quiet" }, [since, station && rule].filter(Boolean).join(" · ")),
  );
  const icon = index ? markIcon(markOf(present ?? (level || "strong"))) : stationIcon("stale");
  return element("li", {}, element("button", { className: "row", onclick: () => station && update({ station }) }, icon, text));
}

export function showAlerts() {
  const [panel, banner] = ["alerts", "alarm"].map(byId);
  let isUnfolded = false;
  const redraw = paint(["alerts"], () => {
    // A disturbance comes before a silence, and the newest first.
    const alerts = state.alerts?.toReversed().sort((one, other) => Boolean(other.index) - Boolean(one.index));
    panel.hidden = alerts?.length === 0;
    banner.hidden = !alerts?.length;
    if (alerts?.length) setText(banner, `⚠ ${words.alertCount(alerts.length)}: ${subjectOf(alerts[0])} ${causeOf(alerts[0])}`);
    fill(panel, [alerts, isUnfolded], () => {
      if (!alerts) return [element("p", { className: "quiet" }, words.alertsUnknown)];
      const rows = alerts.slice(0, isUnfolded ? undefined : MAX_SHOWN).map(rowOf);
      const rest = element("button", { onclick: unfold, hidden: rows.length === alerts.length }, words.showAll);
      return [element("h2", {}, `${words.alerts} (${alerts.length})`), element("ul", {}, ...rows), rest];
    });
  });
  function unfold() {
    isUnfolded = true;
    redraw();
  }
  banner.onclick = () => {
    update({ screen: "map" });
    requestAnimationFrame(() => panel.scrollIntoView({ block: "nearest" }));
  };
}
