// The night side and the magnetic equator.

import { font } from "../dom.js";
import { words } from "../words.js";
import { wrapped } from "./view.js";

const RAD = Math.PI / 180;
const CELL_PX = 6;
const NIGHT = [4, 8, 20];
const [AT_SUNSET, IN_FULL_NIGHT] = [0.28, 0.48]; // the shade's opacity
const TWILIGHT = Math.sin(12 * RAD);
const EQUATOR = "#8fe0b8";

const shade = document.createElement("canvas");

/** The shade begins with a step where the Sun sets on the ground, and deepens through twilight. */
export function drawNight(pen, projection, [sunLon, sunLat]) {
  const [columns, rows] = [projection.width, projection.height].map((px) => Math.ceil(px / CELL_PX));
  const image = new ImageData(columns, rows);
  const edge = (CELL_PX / projection.pxPerDeg) * RAD; // smooths the step over one cell
  const [sunSine, sunCosine] = [Math.sin(sunLat * RAD), Math.cos(sunLat * RAD)];
  for (let cell = 0; cell < rows * columns; cell++) {
    const [lon, lat] = projection.place(((cell % columns) + 0.5) * CELL_PX, (Math.floor(cell / columns) + 0.5) * CELL_PX);
    // The sine of the Sun's angle below the horizon.
    const depth = -(Math.sin(lat * RAD) * sunSine + Math.cos(lat * RAD) * sunCosine * Math.cos((lon - sunLon) * RAD));
    const dusk = AT_SUNSET + (IN_FULL_NIGHT - AT_SUNSET) * Math.min(depth / TWILIGHT, 1);
    image.data.set(NIGHT, 4 * cell);
    image.data[4 * cell + 3] = depth > -edge ? 255 * dusk * Math.min(0.5 + depth / edge / 2, 1) : 0;
  }
  Object.assign(shade, { width: columns, height: rows }).getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(shade, 0, 0, columns * CELL_PX, rows * CELL_PX);
}

/** `line` has longitudes and latitudes in even steps, from 180° west to 180° east. */
export function drawEquator(pen, projection, line) {
  if (projection.pole) return;
  const yAt = (x) => {
    const place = ((wrapped(projection.place(x, 0)[0]) + 180) / 360) * (line.length - 1);
    const before = Math.min(Math.floor(place), line.length - 2);
    return projection.xy(0, line[before][1] + (place - before) * (line[before + 1][1] - line[before][1]))[1];
  };
  pen.save();
  Object.assign(pen, { strokeStyle: EQUATOR, fillStyle: EQUATOR, lineWidth: 1.3, font: font(11) });
  pen.setLineDash([7, 5]);
  pen.beginPath();
  for (let x = 0; x < projection.width + 8; x += 8) pen.lineTo(x, yAt(x));
  pen.stroke();
  const [from, length] = [44, pen.measureText(words.equator).width];
  pen.translate(from, yAt(from));
  pen.rotate(Math.atan2(yAt(from + length) - yAt(from), length));
  pen.fillText(words.equator, 0, -8);
  pen.restore();
}
