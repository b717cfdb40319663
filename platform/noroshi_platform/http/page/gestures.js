// Dragging, pinching, the wheel and the keys, and telling a tap from a drag.

const TAP_PIXELS = 7;
const KEY_STEP = 80; // pixels
const KEY_PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

// Let gestures on the canvas move the view, and report taps and hovering in screen pixels.
export function listenForGestures(canvas, view, { onTap, onHover }) {
  const pointers = new Map();
  const placeOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const apart = (one, other) => Math.hypot(one.x - other.x, one.y - other.y);
  let mayBeTap = false;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    mayBeTap = pointers.size === 1;
  });

  canvas.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    const now = placeOf(event);
    if (!before) return onHover(now);
    if (mayBeTap && apart(before, now) < TAP_PIXELS) return;
    mayBeTap = false;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((each) => each !== now);
    if (!other) view.pan(now.x - before.x, now.y - before.y);
    else if (apart(before, other) > 0) view.zoom(apart(now, other) / apart(before, other), other);
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && mayBeTap) onTap(placeOf(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    view.zoom(2 ** (-pixels / 300), placeOf(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_PANS) view.pan(...KEY_PANS[event.key].map((share) => share * KEY_STEP));
    else if (event.key in KEY_ZOOMS) view.zoom(KEY_ZOOMS[event.key]);
    else return;
    event.preventDefault();
  });
}
