// The demo's own knowledge, which no station has: who is really there, and how each warning travelled.

import { clamp, metresBetween } from "./geo.js";
import { palette } from "./palette.js";
import { at, drawText, isProxied } from "./symbols.js";

// A real hop takes some 50 ms.
const HOP_MS = 650;
const HOLD_MS = 1600;
const CLEARANCE = 11; // pixels
const ARROWHEAD = new Path2D("M0 0-10-4.5V4.5z");
const SAME_METRES = 8;
export const STALE_SECONDS = 3;

const stillness = matchMedia("(prefers-reduced-motion: reduce)");
let playing = new Map();

// Return the town's road users of whom the station has no fresh report.
export function unknownToTheStation(movers) {
  const known = [...movers.of("own"), ...movers.of("object"), ...movers.of("track")];
  const fresh = known.filter(({ entry }) => !(entry.age > STALE_SECONDS));
  const isKnown = (mover) => (other) =>
    mover.group === "station" && other.entry.station_id !== null
      ? other.entry.station_id === mover.entry.station_id
      : isProxied(other.entry) === (mover.group === "unequipped") && metresBetween(mover, other) < SAME_METRES;
  return [...movers.of("station"), ...movers.of("unequipped")].filter((mover) => !fresh.some(isKnown(mover)));
}

// Draw the range of each roadside unit's sensor.
export function drawSensors(pen, view, movers) {
  for (const unit of movers.of("station").filter(({ entry }) => entry.sensor_range)) {
    at(pen, view.toScreen(unit), () => drawSensor(pen, unit.entry.sensor_range * view.pixelsPerMetre));
  }
}

// Draw one sensor's range around the origin. `radius` is in pixels.
export function drawSensor(pen, radius) {
  pen.beginPath();
  pen.arc(0, 0, radius, 0, 2 * Math.PI);
  pen.fillStyle = palette.sensor;
  pen.strokeStyle = palette.sensor;
  pen.globalAlpha = 0.05;
  pen.fill();
  pen.globalAlpha = 0.5;
  pen.lineWidth = 1;
  pen.setLineDash([2, 4]);
  pen.stroke();
}

// Return the highest hop number in a wave.
export const depthOf = (wave) => Math.max(0, ...wave.hops.map(({ hop }) => hop));

// Play each wave slowly to its end, and then the newest of the same warning in its place.
export function drawWaves(pen, view, waves, movers, now) {
  const goesOn = (shown) => shown && now - shown.began < depthOf(shown) * HOP_MS + HOLD_MS;
  const next = (wave) => (goesOn(playing.get(wave.hazard)) ? playing.get(wave.hazard) : { ...wave, began: now });
  playing = new Map(waves.map((wave) => [wave.hazard, next(wave)]));
  for (const { hops, began } of playing.values()) {
    for (const { from, to, hop } of hops) {
      const ends = [from, to].map((id) => movers.get(`station ${id}`));
      const share = stillness.matches ? 1 : clamp((now - began) / HOP_MS - hop + 1, 0, 1);
      if (share > 0 && ends.every(Boolean)) drawHop(pen, ...ends.map((end) => view.toScreen(end)), share, hop);
    }
  }
}

// Draw an arrow that has come `share` of the way between two points of the screen.
export function drawHop(pen, from, to, share, number = null) {
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  const length = Math.hypot(dx, dy) - 2 * CLEARANCE;
  if (length < 10) return;
  at(pen, from, () => {
    pen.rotate(Math.atan2(dy, dx));
    pen.translate(CLEARANCE + length * share, 0);
    Object.assign(pen, { strokeStyle: palette.hop, fillStyle: palette.hop, lineWidth: 1.8, globalAlpha: 0.85 });
    pen.beginPath();
    pen.moveTo(-length * share, 0);
    pen.lineTo(-Math.min(8, length * share), 0);
    pen.stroke();
    pen.fill(ARROWHEAD);
  });
  if (number && share > 0.6 && length > 40) drawText(pen, number, from.x + dx * 0.6, from.y + dy * 0.6, palette.hop, "700 12px");
}
