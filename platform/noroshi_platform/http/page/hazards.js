// Warnings, and the sectors that they are meant for.

import { project, radians } from "./geo.js";
import { palette } from "./palette.js";
import { at, drawText, drawWarning } from "./symbols.js";
import { hazardName } from "./words.js";

// Each covers much of the screen, and more of them would hide the map.
const MAX_SECTORS = 12; // sectors
// The sign stands above its place, so that it leaves the vehicle there in sight.
const LIFT = 24; // pixels

// Return where on the screen a warning's sign stands.
export function signPlace(view, hazard) {
  const { x, y } = view.toScreen(project(hazard));
  return { x, y: y - LIFT };
}

// Draw the sectors of the chosen warning and of the nearest ones.
export function drawSectors(pen, view, hazards, chosen) {
  const rank = (hazard) => (hazard.id === chosen ? -1 : (hazard.distance ?? 0));
  const nearest = hazards.filter((each) => each.sector).sort((one, other) => rank(one) - rank(other));
  for (const { id, sector } of nearest.slice(0, MAX_SECTORS)) {
    const middle = radians(sector.direction - 90);
    const half = radians(sector.angle / 2);
    at(pen, view.toScreen(project(sector.apex)), () => {
      pen.beginPath();
      if (sector.angle < 360) pen.moveTo(0, 0);
      pen.arc(0, 0, sector.distance * view.pixelsPerMetre, middle - half, middle + half);
      pen.closePath();
      pen.fillStyle = palette.warning;
      pen.strokeStyle = palette.warning;
      pen.globalAlpha = 0.08;
      pen.fill();
      pen.globalAlpha = 0.55;
      pen.lineWidth = id === chosen ? 3 : 1.2;
      pen.stroke();
    });
  }
}

// Draw each warning's sign, with its name where there is room.
export function drawWarnings(pen, view, hazards, labels) {
  for (const hazard of hazards.filter((each) => each.lat !== null)) {
    const place = signPlace(view, hazard);
    if (!view.shows(place)) continue;
    at(pen, place, () => drawWarning(pen));
    const name = hazardName(hazard) + (hazard.own && !hazard.on_air ? " (not on air)" : "");
    if (labels.claim(place.x, place.y - 21, 7.5 * name.length, 14)) {
      drawText(pen, name, place.x, place.y - 21, palette.warning, "700 12px");
    }
  }
}
