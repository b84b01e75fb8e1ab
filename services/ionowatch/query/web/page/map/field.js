// The forecast as coloured areas. Wherever there is none, the map is hatched.

import { levelOf } from "../forecast.js";
import { hatching, markOf } from "../marks.js";
import { wrapped } from "./view.js";

const CORNERS = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]];
const OPACITY = { low: "50", moderate: "b0", strong: "c0" };

/** `step` counts the forecast's windows from 0. */
export function drawField(pen, projection, forecast, step) {
  const { width, height, pxPerDeg } = projection;
  const { cells = [], step_deg: stepDeg } = forecast ?? {};
  const [areas, unknown] = [new Map(), new Path2D()];
  unknown.rect(0, 0, width, height);
  for (const [lon, lat, rotis] of cells) {
    if (rotis[step] === null || !projection.shows(lon, lat, stepDeg * pxPerDeg)) continue;
    if (!projection.pole && Math.abs(wrapped(lon - projection.view.lon)) > 180 - stepDeg) continue; // on the map's seam
    // Corners on whole pixels leave no seam between cells.
    const cell = new Path2D();
    for (const [east, north] of CORNERS) {
      cell.lineTo(...projection.xy(lon + east * stepDeg, lat + north * stepDeg).map((px) => Math.round(px + 1e-3)));
    }
    const level = levelOf(rotis[step]);
    if (!areas.has(level)) areas.set(level, new Path2D());
    for (const path of [areas.get(level), unknown]) path.addPath(cell);
  }
  pen.fillStyle = hatching(pen);
  pen.fill(unknown, "evenodd");
  for (const [level, area] of areas) {
    pen.fillStyle = markOf(level).colour + (OPACITY[level] ?? "80");
    pen.fill(area);
  }
}
