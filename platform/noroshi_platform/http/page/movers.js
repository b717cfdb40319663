// Everything that moves, gliding from one report to the next.
//
// The station does the dead reckoning. The page never guesses ahead, so a replay that has stopped stands still.

import { clamp, metresBetween, project, wrapped } from "./geo.js";

// A glide lasts a little longer than the pause between reports, so that a late one causes no halt.
const STRETCH = 1.25; // times
const SHORTEST_MS = 250;
const LONGEST_MS = 1500;
const LEAP_METRES = 150;

// One road user on the map, in Mercator units.
class Mover {
  constructor(key, group) {
    this.key = key;
    this.group = group;
  }

  // Start a glide to a newly reported place, or leap there if it is far.
  report(entry, now) {
    const to = { ...project(entry.predicted ?? entry), heading: entry.heading };
    const glides = this.entry && metresBetween(this, to) < LEAP_METRES;
    this.from = glides ? { x: this.x, y: this.y, heading: this.heading ?? to.heading } : to;
    this.duration = clamp(now - (this.began ?? now), SHORTEST_MS, LONGEST_MS) * STRETCH;
    Object.assign(this, { entry, to, began: now });
    this.advance(now);
  }

  advance(now) {
    const { from, to } = this;
    const share = clamp((now - this.began) / this.duration, 0, 1);
    this.x = from.x + wrapped(to.x - from.x) * share;
    this.y = from.y + (to.y - from.y) * share;
    this.heading = to.heading === null ? null : from.heading + wrapped((to.heading - from.heading) / 360) * 360 * share;
  }
}

// All movers, by group and by key.
export class Movers {
  #groups = { own: [], object: [], track: [], station: [], unequipped: [] };
  #byKey = new Map();
  all = [];

  get own() {
    return this.#groups.own[0];
  }

  of(group) {
    return this.#groups[group];
  }

  get(key) {
    return this.#byKey.get(key);
  }

  // Take the part of the scene that has just changed.
  update(scene, changed) {
    const { status, town } = scene;
    if (changed === "status") {
      const kind = status?.role === "rsu" ? "roadside_unit" : "car";
      const own = status?.position ? [{ ...status.position, station_id: status.station_id, station_type: kind }] : [];
      this.#replace("own", own, "station_id");
    }
    if (changed === "objects" || !status) this.#replace("object", scene.objects, "id");
    if (changed === "tracks" || !status) this.#replaceTracks(scene);
    if (changed === "town" || !town) {
      this.#replace("station", town?.stations ?? [], "station_id");
      this.#replace("unequipped", town?.unequipped ?? [], "id");
    }
    this.all = Object.values(this.#groups).flat();
    this.#byKey = new Map(this.all.map((mover) => [mover.key, mover]));
  }

  advance(now) {
    for (const mover of this.all) mover.advance(now);
  }

  // A unit's track may also reach it over the air, from another unit.
  #replaceTracks(scene) {
    const heard = new Set(scene.objects.map((each) => each.station_id));
    const tracks = scene.tracks.filter((each) => each.proxied && !heard.has(each.station_id));
    this.#replace("track", tracks.map((each) => ({ ...each, source: "sensor" })), "station_id");
  }

  #replace(group, entries, idField) {
    const now = performance.now();
    this.#groups[group] = entries.map((entry) => {
      const key = `${group} ${entry[idField]}`;
      const mover = this.#byKey.get(key) ?? new Mover(key, group);
      mover.report(entry, now);
      return mover;
    });
  }
}
