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
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sourceName = (source) => SOURCES[source] ?? source;
export const hazardName = ({ kind, cause }) => capital(words(kind ?? cause ?? "warning"));
export const kilometresAnHour = (speed) => (speed == null ? null : `${Math.round(speed * 3.6)} km/h`);
export const compass = (degrees) => (degrees == null ? null : `${POINTS[Math.round(degrees / 45) % 8]} ${Math.round(degrees) % 360}°`);
export const coordinates = ({ lat, lon }) => (lat == null ? null : `${lat.toFixed(5)}, ${lon.toFixed(5)}`);

export function metres(value) {
  if (value == null) return null;
  return value < 1000 ? `${Math.round(value)} m` : `${Number((value / 1000).toFixed(1))} km`;
}

export function seconds(value) {
  return value < 100 ? `${Math.round(value)} s` : value < 6000 ? `${Math.round(value / 60)} min` : `${Math.round(value / 3600)} h`;
}

export function remaining(group) {
  const left = group.likely_remaining ?? group.min_remaining;
  return left === null ? "" : seconds(Math.ceil(left));
}

export function kindName({ station_type: kind, role }) {
  if (role === "emergency") return "Emergency vehicle";
  return kind === "unknown" ? "Road user" : capital(words(kind));
}

// The numbers that a roadside unit makes up for those it speaks for tell nobody anything.
const hasOwnId = (entry) => entry.station_id != null && !isProxied(entry);

export const fullName = (entry) => (hasOwnId(entry) ? `${kindName(entry)} ${entry.station_id}` : kindName(entry));

export function shortName(entry) {
  if (!hasOwnId(entry)) return entry.station_type === "pedestrian" ? "Pedestrian" : null;
  const id = String(entry.station_id);
  return id.length > 5 ? `…${id.slice(-4)}` : id;
}

export const trustName = ({ trust, implausible }) => joined(trust && words(trust), implausible?.length && `implausible: ${implausible.map(words).join(", ")}`);
