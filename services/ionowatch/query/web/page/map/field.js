// The forecast as coloured areas. Wherever there is none, the map is hatched.

import { levelOf } from "../forecast.js";
import { hatching, markOf } from "../marks.js";

const OPACITY = { low: "50", moderate: "b0", strong: "c0" };

/** `step` counts the forecast's windows from 0. */
export function drawField(pen, projection, forecast, step) {
  const { width, height, pxPerDeg } = projection;
  const { cells = [], step_deg: stepDeg } = forecast ?? {};
  const [areas, unknown] = [new Map(), new Path2D()];
  unknown.rect(0, 0, width, height);
  for (const [lon, lat, rotis] of cells) {
    if (rotis[step] === null || !projection.shows(lon, lat, stepDeg * pxPerDeg)) continue;
    // Edges on whole pixels leave no seam between cells.
    const edges = (centre) => [-0.5, 0.5].map((side) => Math.round(centre + side * stepDeg * pxPerDeg + 1e-3));
    const [[left, right], [top, bottom], level] = [edges(projection.x(lon)), edges(projection.y(lat)), levelOf(rotis[step])];
    if (!areas.has(level)) areas.set(level, new Path2D());
    for (const path of [areas.get(level), unknown]) path.rect(left, top, right - left, bottom - top);
  }
  pen.fillStyle = hatching(pen);
  pen.fill(unknown, "evenodd");
  for (const [level, area] of areas) {
    pen.fillStyle = markOf(level).colour + (OPACITY[level] ?? "80");
    pen.fill(area);
  }
}
