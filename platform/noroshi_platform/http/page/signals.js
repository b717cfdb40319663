// Traffic lights: at the stop line of each lane if the junction's layout is known, and else in a row.

import { lineOf, project } from "./geo.js";
import { Labels } from "./labels.js";
import { palette } from "./palette.js";
import { onScreen, trace } from "./roads.js";
import { at, drawLight, drawText, lightOf } from "./symbols.js";
import { remaining } from "./words.js";

// Lights keep clear of the roadside unit in the middle, and of the cars in their lane.
const CLEARANCE = 19; // pixels
const BESIDE = 12; // pixels
const MAX_IN_A_ROW = 8; // lights
const SHOWN_FROM = 0.25; // pixels a metre
const DETAIL_FROM = 2.2; // pixels a metre

function* atStopLines(view, centre, layout, groups) {
  for (const lane of layout.lanes.filter((each) => each.points.length > 1)) {
    const [stop, behind] = lineOf(lane).slice(0, 2).map((point) => view.toScreen(point));
    const outwards = Math.atan2(behind.y - stop.y, behind.x - stop.x);
    const dx = Math.cos(outwards);
    const dy = Math.sin(outwards);
    let back = Math.max(0, CLEARANCE - Math.hypot(stop.x - centre.x, stop.y - centre.y));
    for (const number of new Set(lane.connections.map((each) => each.signal_group))) {
      const group = groups.find((each) => each.group === number);
      if (!group) continue;
      yield { group, x: stop.x + dx * back - dy * BESIDE, y: stop.y + dy * back + dx * BESIDE, turn: outwards - Math.PI / 2 };
      back += 14;
    }
  }
}

function inARow(centre, groups) {
  const shown = groups.slice(0, MAX_IN_A_ROW);
  return shown.map((group, index) => ({ group, x: centre.x + 16 * (index - (shown.length - 1) / 2), y: centre.y - 24, turn: 0 }));
}

function drawLanes(pen, view, layout) {
  const path = new Path2D();
  for (const lane of layout.lanes) trace(path, onScreen(view, lane) ?? []);
  Object.assign(pen, { strokeStyle: palette.ghost, lineWidth: 1 }).stroke(path);
}

// Draw each junction's lights, and from close by its lanes and the seconds that remain.
export function drawSignals(pen, view, signals, junctions) {
  if (view.pixelsPerMetre < SHOWN_FROM) return;
  const isClose = view.pixelsPerMetre >= DETAIL_FROM;
  const layouts = new Map(junctions.filter((each) => each.lanes.length).map((each) => [each.id, each]));
  const taken = new Labels();
  if (isClose) for (const layout of layouts.values()) drawLanes(pen, view, layout);
  for (const signal of signals.filter((each) => each.lat !== null)) {
    const centre = view.toScreen(project(signal));
    if (!view.shows(centre, 100 * view.pixelsPerMetre)) continue;
    const placed = layouts.has(signal.id) ? [...atStopLines(view, centre, layouts.get(signal.id), signal.groups)] : [];
    for (const light of placed.length ? placed : inARow(centre, signal.groups)) {
      if (!taken.claim(light.x, light.y, 9, 9)) continue;
      at(pen, light, () => drawLight(pen, lightOf(light.group.state), light.turn));
      if (isClose && placed.length) drawText(pen, remaining(light.group), light.x, light.y + 14, palette.ink, "10px");
    }
  }
}
