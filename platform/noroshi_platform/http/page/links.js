// Link speeds. Each direction of a road has its own line, to the left of the way it goes, with an arrowhead.

import { clamp } from "./geo.js";
import { Labels } from "./labels.js";
import { palette } from "./palette.js";
import { onScreen, partWay, trace } from "./roads.js";
import { SPEED_CLASSES, at, drawText, strokeSpeed } from "./symbols.js";
import { kilometresAnHour } from "./words.js";

// Open, so that it is not taken for a car.
const ARROWHEAD = new Path2D("M-2-3 2 0-2 3");
const ARROWS_FROM = 0.5; // pixels a metre
const FIGURES_FROM = 2.2; // pixels a metre

function toTheLeft(line, pixels) {
  return line.map(({ x, y }, index) => {
    const from = line[index - 1] ?? line[index];
    const to = line[index + 1] ?? line[index];
    const share = pixels / (Math.hypot(to.x - from.x, to.y - from.y) || 1);
    return { x: x + (to.y - from.y) * share, y: y - (to.x - from.x) * share };
  });
}

// Draw each link in the style of its speed, and from close by its arrowhead and figure.
export function drawLinks(pen, view, links) {
  const labels = new Labels();
  pen.lineJoin = "round";
  pen.lineCap = "round";
  for (const link of links) {
    const middle = onScreen(view, link);
    if (!middle) continue;
    const line = toTheLeft(middle, clamp(2.5 * view.pixelsPerMetre, 2.5, 20));
    const style = SPEED_CLASSES.find(({ below }) => link.speed * 3.6 < below);
    const path = new Path2D();
    trace(path, line);
    strokeSpeed(pen, path, style);
    if (view.pixelsPerMetre < ARROWS_FROM || link.length * view.pixelsPerMetre < 40) continue;
    const tip = partWay(line, 0.7);
    at(pen, tip, () => {
      pen.rotate(tip.angle);
      Object.assign(pen, { strokeStyle: palette[style.colour], lineWidth: 1.5 }).stroke(ARROWHEAD);
    });
    const x = tip.x + 28 * Math.sin(tip.angle);
    const y = tip.y - 13 * Math.cos(tip.angle);
    if (view.pixelsPerMetre >= FIGURES_FROM && view.shows(tip) && labels.claim(x, y, 56, 14)) {
      drawText(pen, (link.or_faster ? "≥ " : "") + kilometresAnHour(link.speed), x, y, palette.faint, "10px");
    }
  }
}
