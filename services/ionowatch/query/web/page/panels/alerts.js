// The alerts that are active now.

import { byId, element, fill } from "../dom.js";
import { markIcon, markOf, stationIcon } from "../marks.js";
import { indexNamed, paint, state, update } from "../state.js";
import { levelName, silence, words } from "../words.js";

const MAX_SHOWN = 3; // so that the stations stay in view

function rowOf({ station, rule, index, level, reason, system, raised_gps: raised }) {
  const silent = system ? silence(reason, system) : [words.fellSilent, silence(reason)].filter(Boolean).join(", ");
  const cause = index ? `${indexNamed(index)?.symbol ?? index} ${levelName(level)}` : silent;
  const since = words.since(raised.slice(0, 16).replace("T", " "));
  const text = element(
    "span",
    {},
    element("strong", {}, station),
    ` ${cause}`,
    element("span", { className: "quiet" }, [since, rule].filter(Boolean).join(" · ")),
  );
  const icon = index ? markIcon(markOf(level)) : stationIcon("stale");
  return element("li", {}, element("button", { className: "row", onclick: () => update({ station }) }, icon, text));
}

export function showAlerts() {
  const panel = byId("alerts");
  let isUnfolded = false;
  const redraw = paint(["alerts"], () => {
    const { alerts } = state;
    panel.hidden = alerts?.length === 0;
    fill(panel, [alerts?.map(({ id }) => id), isUnfolded], () => {
      if (!alerts) return [element("p", { className: "quiet" }, words.alertsUnknown)];
      const rows = alerts.toReversed().slice(0, isUnfolded ? undefined : MAX_SHOWN).map(rowOf);
      const rest = element("button", { onclick: unfold, hidden: rows.length === alerts.length }, words.showAll);
      return [element("h2", {}, `${words.alerts} (${alerts.length})`), element("ul", {}, ...rows), rest];
    });
  });
  function unfold() {
    isUnfolded = true;
    redraw();
  }
}
