// Building the page. Text only ever goes in as text, and the policy in the headers forbids anything else.

import { onPaletteChange } from "./palette.js";
import { at } from "./symbols.js";

const SYMBOL_SIZE = 26; // pixels
// Beyond this, sharpness costs more than it shows.
const MAX_PIXEL_RATIO = 2; // device pixels to a CSS pixel

// Return the element with this ID.
export const byId = (id) => document.getElementById(id);

// Make an element with these properties and children.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Set an element's text, only if it differs, so that it can be selected and a screen reader does not repeat it.
export function setText(target, text) {
  if (target.textContent !== (text ?? "")) target.textContent = text ?? "";
}

// Make a list's children match `items`. An item keeps its element, so a press is not lost to an update.
export function syncList(list, items, make, update = () => {}) {
  const wanted = new Set(items.map(({ key }) => String(key)));
  for (const child of [...list.children]) if (!wanted.has(child.dataset.key)) child.remove();
  const existing = new Map([...list.children].map((child) => [child.dataset.key, child]));
  // Nor may rows change places under a finger, or take the focus away by moving.
  const isHeld = list.matches(":active, :focus-within");
  items.forEach((item, index) => {
    const child = existing.get(String(item.key)) ?? make(item);
    child.dataset.key = item.key;
    update(child, item);
    if (isHeld && !child.isConnected) list.append(child);
    else if (!isHeld && list.children[index] !== child) list.insertBefore(child, list.children[index] ?? null);
  });
}

// Clear a canvas, give it a size in CSS pixels, and return a pen that draws in those.
export function sized(canvas, width, height) {
  const ratio = Math.min(MAX_PIXEL_RATIO, devicePixelRatio);
  const across = Math.round(width * ratio);
  const down = Math.round(height * ratio);
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  return pen;
}

const drawings = new WeakMap();

// Draw a symbol on its small canvas, now and whenever the colours change.
export function paintSymbol(canvas, draw) {
  const pen = sized(canvas, SYMBOL_SIZE, SYMBOL_SIZE);
  at(pen, { x: SYMBOL_SIZE / 2, y: SYMBOL_SIZE / 2, size: 0.8 }, () => draw(pen));
  drawings.set(canvas, draw);
  return canvas;
}

// Make a small canvas with a symbol on it.
export const symbol = (draw = () => {}) => paintSymbol(element("canvas", { className: "symbol", ariaHidden: "true" }), draw);

onPaletteChange(() => {
  for (const canvas of document.querySelectorAll("canvas.symbol")) paintSymbol(canvas, drawings.get(canvas));
});
