// What part of the world is on the screen. `scale` is CSS pixels to a Mercator unit.

import { clamp, lineOf, metresBetween, metresPerUnit, project, unproject, wrapped } from "./geo.js";

const MIN_SCALE = 2 ** 14; // pixels to a Mercator unit
const MAX_SCALE = 2 ** 29; // pixels to a Mercator unit
const FIT_MARGIN = 24; // pixels

// The map's centre, in Mercator units, and its size and scale in pixels.
export class View {
  x = 0.5;
  y = 0.5;
  scale = 2 ** 25;
  width = 1;
  height = 1;
  placed = false;
  following = false;

  get pixelsPerMetre() {
    return this.scale / metresPerUnit(this.y);
  }

  set pixelsPerMetre(value) {
    this.scale = clamp(value * metresPerUnit(this.y), MIN_SCALE, MAX_SCALE);
  }

  // Return a Mercator point in screen pixels.
  toScreen({ x, y }) {
    return { x: wrapped(x - this.x) * this.scale + this.width / 2, y: (y - this.y) * this.scale + this.height / 2 };
  }

  // Return a point of the screen in Mercator units.
  toWorld({ x, y }) {
    return { x: this.x + (x - this.width / 2) / this.scale, y: this.y + (y - this.height / 2) / this.scale };
  }

  // Say whether a point is on the screen, or within `margin` pixels of it.
  shows({ x, y }, margin = 30) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  // Move the view to a Mercator point.
  centreOn({ x, y }) {
    Object.assign(this, { x: x - Math.floor(x), y: clamp(y, 0, 1), placed: true });
  }

  // Drag the map by some pixels, and stop following the station.
  pan(dx, dy) {
    this.following = false;
    if (this.placed) this.centreOn({ x: this.x - dx / this.scale, y: this.y - dy / this.scale });
  }

  // Multiply the scale. What is under `at` stays there, unless the view follows the station.
  zoom(factor, at = null) {
    const anchor = at && this.placed && !this.following ? this.toWorld(at) : null;
    this.scale = clamp(this.scale * factor, MIN_SCALE, MAX_SCALE);
    if (!anchor) return;
    const moved = this.toWorld(at);
    this.centreOn({ x: this.x + anchor.x - moved.x, y: this.y + anchor.y - moved.y });
  }

  // Centre and scale the view to hold all the points.
  fit(points, mostPixelsPerMetre) {
    if (!points.length) return;
    const [left, right] = extent(points.map(({ x }) => points[0].x + wrapped(x - points[0].x)));
    const [top, bottom] = extent(points.map(({ y }) => y));
    this.centreOn({ x: (left + right) / 2, y: (top + bottom) / 2 });
    const room = (pixels, span) => Math.max(1, pixels - 2 * FIT_MARGIN) / span / metresPerUnit(this.y);
    this.pixelsPerMetre = Math.min(mostPixelsPerMetre, room(this.width, right - left), room(this.height, bottom - top));
  }

  // Return a circle around the view, with room to move in before `isWithin` fails.
  surroundings(maxRadius) {
    return { ...unproject(this), radius: Math.min(maxRadius, 2 * this.#reach()) };
  }

  // Say whether such a circle still covers the view.
  isWithin(area, maxRadius) {
    return metresBetween(this, project(area)) + Math.min(maxRadius / 2, this.#reach()) <= area.radius;
  }

  // Return the `count` entries that are nearest to the centre.
  nearest(entries, count) {
    const place = (entry) => (entry.points ? lineOf(entry)[0] : project(entry));
    const ranked = entries.map((entry) => [metresBetween(this, place(entry)), entry]);
    return ranked.sort(([one], [other]) => one - other).slice(0, count).map(([, entry]) => entry);
  }

  #reach() {
    return Math.hypot(this.width, this.height) / 2 / this.pixelsPerMetre;
  }
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}
