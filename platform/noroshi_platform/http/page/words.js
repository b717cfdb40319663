// Values as people read them.

import { isProxied } from "./symbols.js";

const SOURCES = {
  cam: "CAM",
  vam: "VAM",
  basic: "basic message",
  beacon: "beacon",
  proxy: "proxy CAM",
  cpm: "CPM",
  sensor: "sensor",
};
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

export const words = (name) => name.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
// Join the parts that are there with dots.
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sourceName = (source) => SOURCES[source] ?? source;
export const hazardName = ({ kind, cause }) => capital(words(kind ?? cause ?? "warning"));
export const kilometresAnHour = (speed) => (speed == null ? null : `${Math.round(speed * 3.6)} km/h`);
// Return a bearing as in "NE 45°".
export const compass = (degrees) => (degrees == null ? null : `${POINTS[Math.round(degrees / 45) % 8]} ${Math.round(degrees) % 360}°`);
export const coordinates = ({ lat, lon }) => (lat == null ? null : `${lat.toFixed(5)}, ${lon.toFixed(5)}`);

// Return a distance in m or km, or null if it is unknown.
export function metres(value) {
  if (value == null) return null;
  return value < 1000 ? `${Math.round(value)} m` : `${Number((value / 1000).toFixed(1))} km`;
}

// Return a duration in s, min or h.
export function seconds(value) {
  return value < 100 ? `${Math.round(value)} s` : value < 6000 ? `${Math.round(value / 60)} min` : `${Math.round(value / 3600)} h`;
}

// Return the time until a signal group changes: the likely one, or else the least.
export function remaining(group) {
  const left = group.likely_remaining ?? group.min_remaining;
  return left === null ? "" : seconds(Math.ceil(left));
}

// Return what a road user is, as in "Heavy truck".
export function kindName({ station_type: kind, role }) {
  if (role === "emergency") return "Emergency vehicle";
  return kind === "unknown" ? "Road user" : capital(words(kind));
}

// The numbers that a roadside unit makes up for those it speaks for tell nobody anything.
const hasOwnId = (entry) => entry.station_id != null && !isProxied(entry);

// Return its kind, with its station ID if that is its own.
export const fullName = (entry) => (hasOwnId(entry) ? `${kindName(entry)} ${entry.station_id}` : kindName(entry));

// Return its label on the map, or null if it needs none.
export function shortName(entry) {
  if (!hasOwnId(entry)) return entry.station_type === "pedestrian" ? "Pedestrian" : null;
  const id = String(entry.station_id);
  return id.length > 5 ? `…${id.slice(-4)}` : id;
}

// Return its verdict and any marks of implausibility.
export const trustName = ({ trust, implausible }) => joined(trust && words(trust), implausible?.length && `implausible: ${implausible.map(words).join(", ")}`);
