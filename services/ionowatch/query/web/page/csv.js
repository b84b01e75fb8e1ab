// What is shown, as a file. The columns are named as in the files of `ionowatch process`.

import { element } from "./dom.js";

const COLUMNS = "station,satellite,index,start_gps,window_s,value,level,ipp_lat_deg,ipp_lon_deg,settings";

/** A spreadsheet would run text that begins like a formula, unless an apostrophe stands before it. */
function cell(content) {
  if (typeof content !== "string") return content ?? "";
  const text = /^(\s*[=+\-@]|[\t\r\n])/.test(content) ? `'${content}` : content;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `tables` has pairs of an index and its values. The parts of `name` may hold any character. */
export function download(tables, ...name) {
  const rows = tables.flatMap(([index, values]) =>
    values.map(({ station, satellite, start, value, level, lat, lon, settings }) => {
      const place = index.per_station ? [null, null] : [lat, lon];
      return [station, satellite, index.name, start, index.window_s, value, level, ...place, settings];
    }),
  );
  const text = [COLUMNS, ...rows.map((row) => row.map(cell).join(",")), ""].join("\n");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  const stem = ["ionowatch", ...name].map((part) => part.replace(/[^\w-]+/g, "-").slice(0, 40)).join("_");
  element("a", { href, download: `${stem}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
