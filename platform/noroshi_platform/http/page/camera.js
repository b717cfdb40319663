// Where the view goes by itself: what it opens on, and how it follows the station.

import { clamp, lineOf, metresBetween, project, wrapped } from "./geo.js";

const CLOSEST = 1.6; // pixels a metre
const WIDEST_AT_FIRST = 0.8; // pixels a metre
const SMALLEST_TOWN = 0.6; // pixels a metre
// All of a map this near to the demo's stations is their town, and not some larger one.
const TOWN_MARGIN = 350; // metres
const USUAL_VIEW = 700; // metres

// Say whether the station is playing a capture.
export const isReplay = ({ status }) => Boolean(status?.replay);

// Fit the view to all road users and warnings, and to the streets if they are the demo's town.
export function showEverything(view, scene, movers) {
  const places = [...movers.all, ...scene.hazards.filter((each) => each.lat !== null).map(project)];
  const streets = scene.roads.flatMap(lineOf);
  const isNear = (point) => places.some((place) => metresBetween(point, place) < TOWN_MARGIN);
  const withStreets = !places.length || (scene.town && streets.every(isNear));
  view.following = false;
  view.fit(withStreets ? [...places, ...streets] : places, CLOSEST);
}

function open(view, scene, movers) {
  if (scene.town || !movers.own) {
    if (scene.town && !scene.roads.length) return;
    showEverything(view, scene, movers);
    // On a phone the whole town would be too small to read.
    if (!view.placed || !scene.town || view.pixelsPerMetre >= SMALLEST_TOWN) return;
    view.pixelsPerMetre = WIDEST_AT_FIRST;
  } else {
    view.centreOn(movers.own);
    view.pixelsPerMetre = clamp(Math.min(view.width, view.height) / USUAL_VIEW, WIDEST_AT_FIRST, CLOSEST);
  }
  view.following = true;
}

// Centre the view on a place, unless that is well within it.
export function bringIntoSight(view, place) {
  if (view.shows(view.toScreen(place), -20)) return;
  view.following = false;
  view.centreOn(place);
}

let hadFix = false;

// Place the view at first, and keep it on the station while it follows that.
export function steer(view, scene, movers) {
  if (!scene.status) return;
  // A station that starts in a garage shows its map until the first fix.
  if (!view.placed || (movers.own && !hadFix && !scene.town)) open(view, scene, movers);
  hadFix ||= Boolean(movers.own);
  if (!view.following || !movers.own) return;
  // A replay's station stands beside each sender in turn, and the map must not leap about with it.
  const slack = isReplay(scene) ? (0.4 * Math.min(view.width, view.height)) / view.scale : 0;
  const beyond = (offset) => offset - clamp(offset, -slack, slack);
  view.centreOn({ x: view.x + beyond(wrapped(movers.own.x - view.x)), y: view.y + beyond(movers.own.y - view.y) });
}
