// Web Mercator, as map tiles use it: x and y run from 0 to 1, eastwards and southwards.

const EQUATOR = 40_075_017; // metres
const MAX_LAT = 85.05; // degrees

// Convert degrees to radians.
export const radians = (degrees) => (degrees * Math.PI) / 180;
// Return the value, or the bound that it passes.
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
// Return a difference in x, taken the short way round the world.
export const wrapped = (dx) => dx - Math.round(dx);

// Return a latitude and longitude in Mercator units.
export function project({ lat, lon }) {
  const y = Math.asinh(Math.tan(radians(clamp(lat, -MAX_LAT, MAX_LAT))));
  return { x: lon / 360 + 0.5, y: 0.5 - y / (2 * Math.PI) };
}

// Return a Mercator point as a latitude and longitude.
export function unproject({ x, y }) {
  return { lat: (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI, lon: wrapped(x - 0.5) * 360 };
}

// Return the length of a Mercator unit at this y.
export const metresPerUnit = (y) => EQUATOR / Math.cosh((0.5 - y) * 2 * Math.PI);

// Return the distance between two Mercator points that are near each other.
export function metresBetween(one, other) {
  return Math.hypot(wrapped(one.x - other.x), one.y - other.y) * metresPerUnit((one.y + other.y) / 2);
}

const lines = new WeakMap();

// Return a road's, lane's or link's points. Each is projected once, however often it is drawn.
export function lineOf(entry) {
  if (!lines.has(entry)) lines.set(entry, entry.points.map(project));
  return lines.get(entry);
}
