"""Buildings as a picture of one pixel a square metre, and what a straight path through them costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from noroshi_platform.errors import UserError

Point = tuple[float, float]
Points = NDArray[np.float64]  # a row of x and y for each
Values = NDArray[np.float64]
Indices = NDArray[np.intp]

MAX_SQUARE_KILOMETRES = 200  # of the picture
_MARGIN = 60  # metres round the roads
_STEP = 2.0  # metres between the samples of a path
_GLANCE_POINTS = 0.5, 0.27, 0.81, 0.11, 0.63  # shares of a path's length
# Each round looks at about this many pixels, which keeps numpy busy and the arrays in the cache.
_SAMPLES_A_ROUND = 30_000  # pixels


class Strip(NamedTuple):
    """A band along a line on which nothing is built, with its width in metres."""

    line: list[Point]
    width: float


class Buildings:
    """Which square metres of a map are built on.

    With no `outlines`, everything but the clear strips is.
    """

    def __init__(self, clear: list[Strip], outlines: list[Points] | None = None) -> None:
        points = np.array([point for strip in clear for point in strip.line])
        self._origin = np.floor(points.min(axis=0)) - _MARGIN
        width, height = (np.ceil(points.max(axis=0) - self._origin) + _MARGIN).astype(int).tolist()
        if width * height > MAX_SQUARE_KILOMETRES * 1e6:
            raise UserError(
                f"the roads cover {width * height / 1e6:.0f} square kilometres, and buildings can cover"
                f' {MAX_SQUARE_KILOMETRES}; use fewer roads, or set roads.buildings = "none"'
            )
        picture = Image.new("L", (width, height), int(outlines is None))
        pen = ImageDraw.Draw(picture)
        for outline in outlines or ():
            pen.polygon((outline - self._origin).ravel().tolist(), fill=1)
        for line, breadth in clear:
            pixels = np.array(line) - self._origin
            pen.line(pixels.ravel().tolist(), fill=0, width=round(breadth) | 1, joint="curve")
            for x, y in pixels[[0, -1]].tolist():
                pen.circle((x, y), breadth / 2, fill=0)
        self._built = np.asarray(picture).view(bool).ravel()
        self._width = width
        self._size = np.array([width - 1, height - 1])

    def _pixels(self, points: Points) -> NDArray[np.float32]:
        return np.asarray(np.clip(points - self._origin + 0.5, 0, self._size), dtype=np.float32)

    def _is_built(self, x: NDArray[np.float32], y: NDArray[np.float32]) -> NDArray[np.bool_]:
        return np.asarray(
            self._built.take(y.astype(np.int32) * self._width + x.astype(np.int32), mode="clip")
        )

    def maybe_in_sight(self, one: Points, other: Points, pairs: Indices, beyond: float) -> Indices:
        """Return `pairs`, rows of two indices, less those over `beyond` metres that a glance finds blocked.

        A glance looks at a few points of the path. Most pairs in a town are blocked, and this is many times
        quicker than following their paths.
        """
        (x1, y1) = self._pixels(one).T
        (x2, y2) = self._pixels(other).T
        x = x1[pairs[:, 0]]
        y = y1[pairs[:, 0]]
        dx = x2[pairs[:, 1]] - x
        dy = y2[pairs[:, 1]] - y
        near = dx * dx + dy * dy <= beyond**2
        kept = np.arange(len(pairs))
        for share in _GLANCE_POINTS:
            left = np.flatnonzero(near | ~self._is_built(x + dx * share, y + dy * share))
            x, y, dx, dy, near, kept = (each[left] for each in (x, y, dx, dy, near, kept))
        return pairs[kept]

    def loss(self, starts: Points, ends: Points, budget: Values, per_wall: float, per_metre: float) -> Values:
        """Return the decibels lost on each path, which is followed only until it is over its budget."""
        origins = self._pixels(starts)
        ways = self._pixels(ends) - origins
        steps = np.ceil(np.hypot(*ways.T) / _STEP).clip(min=1)
        strides = ways / steps[:, None]
        loss = np.zeros(len(starts))
        active = np.arange(len(starts))
        done = 0
        while len(active):
            count = int(min(max(8, _SAMPLES_A_ROUND // len(active)), steps[active].max() - done))
            along = np.arange(done, done + count + 1, dtype=np.float32)
            # A path that has ended stands still at its end, where it crosses no more walls.
            at = np.minimum(along, steps[active, None])
            built = self._is_built(
                *(origins[active, n, None] + strides[active, n, None] * at for n in (0, 1))
            )
            walls = np.count_nonzero(built[:, 1:] != built[:, :-1], axis=1)
            inside = np.count_nonzero(built[:, 1:] & (at[:, 1:] == along[1:]), axis=1)
            loss[active] += walls * per_wall + inside * (_STEP * per_metre)
            done += count
            active = active[(steps[active] > done) & (loss[active] <= budget[active])]
        return loss
