// Web Mercator, as map tiles use it: x and y run from 0 to 1, eastwards and southwards.

const EQUATOR = 40_075_017;
const MAX_LAT = 85.05;

export const radians = (degrees) => (degrees * Math.PI) / 180;
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
// The short way round the world.
export const wrapped = (dx) => dx - Math.round(dx);

export function project({ lat, lon }) {
  const y = Math.asinh(Math.tan(radians(clamp(lat, -MAX_LAT, MAX_LAT))));
  return { x: lon / 360 + 0.5, y: 0.5 - y / (2 * Math.PI) };
}

export function unproject({ x, y }) {
  return { lat: (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI, lon: wrapped(x - 0.5) * 360 };
}

export const metresPerUnit = (y) => EQUATOR / Math.cosh((0.5 - y) * 2 * Math.PI);

export function metresBetween(one, other) {
  return Math.hypot(wrapped(one.x - other.x), one.y - other.y) * metresPerUnit((one.y + other.y) / 2);
}

const lines = new WeakMap();

// A road's, lane's or link's points. Each is projected once, however often it is drawn.
export function lineOf(entry) {
  if (!lines.has(entry)) lines.set(entry, entry.points.map(project));
  return lines.get(entry);
}
