// Optional map tiles. The page may load them only when it was opened with ?tiles, and only from an address
// that was entered in this browser, so that no link can make it tell a stranger where the car is.

import { byId } from "./dom.js";
import { clamp } from "./geo.js";
import { recall, remember } from "./memory.js";

const SUGGESTED = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const SIZE = 256; // pixels
const MAX_ZOOM = 19; // zoom level
const MAX_KEPT = 400; // tiles
const RETRY_MS = 30_000;

const entered = recall("localStorage", "tiles");
const template = new URLSearchParams(location.search).has("tiles") ? entered : null;
const kept = new Map();

export const usesTiles = template !== null;

// Set up the form that turns tiles on and off.
export function offerTiles() {
  byId("tile-address").value = entered ?? SUGGESTED;
  byId("tile-option").open = usesTiles;
  byId("tile-form").addEventListener("submit", (event) => {
    event.preventDefault();
    remember("localStorage", "tiles", byId("tile-address").value.trim());
    if (location.search === "?tiles") location.reload();
    else location.search = "tiles";
  });
  byId("tiles-off").addEventListener("click", () => (location.search = ""));
}

function tile(z, x, y, onLoad) {
  const address = template.replace("{z}", z).replace("{x}", x).replace("{y}", y);
  let entry = kept.get(address);
  if (!entry || (entry.image.complete && !entry.image.naturalWidth && performance.now() > entry.retryAt)) {
    entry = { image: Object.assign(new Image(), { onload: onLoad, src: address }), retryAt: performance.now() + RETRY_MS };
  }
  // A Map keeps its order, so the first is the one least recently drawn.
  kept.delete(address);
  kept.set(address, entry);
  if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value);
  return entry.image;
}

// Draw the view's tiles that have arrived, and ask for the rest. `onLoad` is called as each comes.
export function drawTiles(pen, view, onLoad) {
  const z = clamp(Math.round(Math.log2(view.scale / SIZE)), 0, MAX_ZOOM);
  const count = 2 ** z;
  const side = view.scale / count;
  const from = view.toWorld({ x: 0, y: 0 });
  const to = view.toWorld({ x: view.width, y: view.height });
  for (let y = Math.max(0, Math.floor(from.y * count)); y < Math.min(count, to.y * count); y++) {
    for (let x = Math.floor(from.x * count); x < to.x * count; x++) {
      const image = tile(z, (x + count) % count, y, onLoad);
      const corner = view.toScreen({ x: x / count, y: y / count });
      // Half a pixel more hides the seams.
      if (image.naturalWidth) pen.drawImage(image, corner.x, corner.y, side + 0.5, side + 0.5);
    }
  }
}
