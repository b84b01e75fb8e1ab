// What the checks found of a station's data in the night that is shown.

import { byId, element, fill, setText } from "../dom.js";
import { words } from "../words.js";

/** `report` is null while there is none. */
export function drawQuality(report) {
  const { faults, drops, ...say } = words.quality;
  const found = Object.keys(faults).filter((verdict) => report?.minutes[verdict]);
  const texts = found.map((verdict) => `⚠ ${faults[verdict]} (${report.minutes[verdict]} min)`);
  fill(byId("station-faults"), texts, () => texts.map((text) => element("li", {}, element("strong", {}, text))));
  if (!report) return setText(byId("station-quality"), "");
  const { counts, signals } = report;
  const facts = [
    say.complete(Math.floor((100 * counts.epochs) / counts.expected_epochs)),
    say.slips(counts.slips),
    ...Object.entries(signals).map(([system, pairs]) => `${system} ${pairs.join(", ")}`),
    ...Object.keys(drops).filter((reason) => counts[reason]).map((reason) => say.dropped(counts[reason], drops[reason])),
  ];
  setText(byId("station-quality"), facts.join(" · "));
}
