// A night as a strip of hours, from noon to noon. An hour with no data stays hatched.

import { element } from "../dom.js";
import { levelName, words } from "../words.js";

export const nightName = ({ date }, year) =>
  new Intl.DateTimeFormat(words.dateLocale, { day: "numeric", month: "short", year, timeZone: "UTC" }).format(Date.parse(date));

export function nightStrip({ hours }) {
  const cells = hours.map(({ local_time: time, level }) => {
    const cell = element("span", { className: level, title: `${time} ${levelName(level)}` });
    cell.style.gridColumn = ((parseInt(time, 10) + 12) % 24) + 1;
    return cell;
  });
  const disturbed = cells.filter(({ className }) => className !== "low").map(({ title }) => title);
  return element("span", { className: "strip", role: "img", ariaLabel: words.stored.strip(hours.length, disturbed.join(", ")) }, ...cells);
}

export const hourScale = () => element("span", { className: "hours quiet" }, ...[12, 18, 0, 6, 12].map((hour) => element("span", {}, `${hour}h`)));
