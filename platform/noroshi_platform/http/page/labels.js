// Keeps labels off each other: the first to ask for a place gets it.

const MAX_LABELS = 150; // labels

// The places that one drawing's labels have taken.
export class Labels {
  #taken = [];

  // Take the box centred on a point, and say whether it was free.
  claim(x, y, width, height) {
    const overlaps = (box) => Math.abs(box.x - x) * 2 < box.width + width && Math.abs(box.y - y) * 2 < box.height + height;
    if (this.#taken.length >= MAX_LABELS || this.#taken.some(overlaps)) return false;
    this.#taken.push({ x, y, width, height });
    return true;
  }
}
