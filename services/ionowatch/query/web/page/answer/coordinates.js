// Coordinates as people paste them: in decimals with a point or a comma, in degrees and minutes, or in a map's link.

const NUMBER = String.raw`\d+(?:[.,]\d+)?`;
const SIDE = "[NSEWOL]"; // O and L are west and east in Portuguese
const SIZE = String.raw`([-+]?)\s*(${NUMBER})(?:\s*°(?:\s*(${NUMBER})\s*'(?:\s*(${NUMBER})\s*")?)?)?`;
const SPACED = String.raw`([-+]?)(\d+) +(${NUMBER})(?: +(${NUMBER}))?`; // only beside a side's letter
const APART = String.raw`(?:\s*[;/]\s*|\s*,?\s+|,)`;
const FORMS = [
  `()${SIZE}()${APART}()${SIZE}()`,
  ...[SIZE, SPACED].flatMap((size) => [
    String.raw`()${size}\s*(${SIDE})${APART}?()${size}\s*(${SIDE})`,
    String.raw`(${SIDE})\s*${size}()${APART}?(${SIDE})\s*${size}()`,
  ]),
].map((form) => new RegExp(`^${form}$`));
const IN_LINK = /(?:@|geo:|[?&](?:q|ll|query)=)(-?\d+(?:\.\d+)?)(?:,|%2C)\+?(-?\d+(?:\.\d+)?)/i;

function angleOf([before, sign, ...rest]) {
  const [degrees, minutes, seconds] = rest.slice(0, 3).map((text) => Number((text ?? "0").replace(",", ".")));
  const side = before || rest[3];
  const size = minutes < 60 && seconds < 60 ? degrees + minutes / 60 + seconds / 3600 : NaN;
  return { deg: sign === "-" || /[SWO]/.test(side) ? -size : size, axis: side && (/[NS]/.test(side) ? "lat" : "lon") };
}

/** Gives { lat, lon }, null for text that is no pair of angles, or "wrong" for one that is not on the Earth. */
export function coordinatesOf(typed) {
  const text = (IN_LINK.exec(typed)?.slice(1).join(" ") ?? typed)
    .toUpperCase()
    .replace(/\b(LAT|LONG?)\w*\s*[:=]?|[()[\]]/g, "")
    .replace(/[−–]/g, "-")
    .replace(/[º˚]/g, "°")
    .replace(/[′’´]/g, "'")
    .replace(/[″”]|''/g, '"')
    .trim();
  if (/^[-+]?\d+,\d+$/.test(text)) return null; // a latitude with a decimal comma, and no longitude yet
  const parts = FORMS.map((form) => form.exec(text)).find(Boolean);
  if (!parts) return null;
  const [first, second] = [parts.slice(1, 7), parts.slice(7)].map(angleOf);
  const [lat, lon] = first.axis === "lon" ? [second, first] : [first, second];
  const isSound = lat.axis !== "lon" && lon.axis !== "lat" && Math.abs(lat.deg) <= 90 && Math.abs(lon.deg) <= 180;
  return isSound ? { lat: lat.deg, lon: lon.deg } : "wrong";
}
