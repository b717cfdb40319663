"""When a track passed a junction."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from noroshi.ldm.road_links import RoadLink
from noroshi.services.links.routes import Offset
from noroshi.services.links.track import Point

# A link's direction is taken over this much of it, as its last piece may be a kink.
_APPROACH = 10.0
# The search for the crossing goes this far from the junction.
_REACH = 25.0
# Vehicles wait before a junction and not in it, so a wait that seems just past one was before it.
_WAIT_PAST = 5.0
_WAIT_SECONDS = 4.0
_WAIT_METRES = 3.0


class Gate(NamedTuple):
    """A line through a point of `link`'s plane, which the vehicle crosses in the given direction."""

    link: RoadLink
    x: float
    y: float
    east: float
    north: float


def _point_at(link: RoadLink, along: float) -> tuple[float, float]:
    segment = next((each for each in reversed(link.segments) if each.along <= along), link.segments[0])
    ahead = min(max(0.0, along - segment.along), segment.length)
    return segment.x + ahead * segment.east, segment.y + ahead * segment.north


def _direction(link: RoadLink, start: float, end: float) -> tuple[float, float]:
    (x, y), (to_x, to_y) = _point_at(link, start), _point_at(link, end)
    length = math.hypot(to_x - x, to_y - y) or 1.0
    return (to_x - x) / length, (to_y - y) / length


def time_at_junction(
    points: Sequence[Point], about: float, offset: Offset, link: RoadLink, onward: RoadLink
) -> float | None:
    """When the track went from `link` to `onward`, which it did near the time `about`."""
    x, y = link.place(link.end.lat, link.end.lon)
    x, y = x + offset.east, y + offset.north
    in_east, in_north = _direction(link, link.length - _APPROACH, link.length)
    out_east, out_north = _direction(onward, 0, _APPROACH)
    # The line that halves the turn is crossed however the corner is cut.
    east, north = in_east + out_east, in_north + out_north
    size = math.hypot(east, north)
    if size < 0.5:
        progress = _progress(points, about, Gate(link, x, y, in_east, in_north))
        return max(progress, key=lambda each: each[1])[0] if progress else None
    progress = _progress(points, about, Gate(link, x, y, east / size, north / size))
    return _crossing(progress, min(_WAIT_PAST, onward.length / 2))


def time_along(points: Sequence[Point], about: float, link: RoadLink, along: float) -> float | None:
    """When the track passed `along` metres from the start of `link`."""
    gate = Gate(link, *_point_at(link, along), *_direction(link, along - _APPROACH, along + _APPROACH))
    return _crossing(_progress(points, about, gate), 0.0)


def _progress(points: Sequence[Point], about: float, gate: Gate) -> list[tuple[float, float]]:
    """The time and the metres past the gate of each point, during the visit to it at the time `about`."""
    link, gate_x, gate_y, east, north = gate
    visit: list[tuple[float, float]] = []
    for point in reversed(points):
        x, y = link.place(point.lat, point.lon)
        x, y = x - gate_x, y - gate_y
        far = math.hypot(x, y) > _REACH
        past = x * east + y * north
        if far and point.time > about and past > 0:
            visit.clear()
        visit.append((point.time, past))
        if far and point.time < about and past < 0:
            break
    return visit[::-1]


def _crossing(progress: list[tuple[float, float]], wait_past: float) -> float | None:
    """The last crossing, since a standing vehicle's position wanders to and fro."""
    last = None
    for index, ((time, past), (next_time, next_past)) in enumerate(itertools.pairwise(progress)):
        if past <= 0 < next_past:
            last = time + (next_time - time) * past / (past - next_past)
        elif 0 < past <= wait_past and last is not None:
            before = next((each for each in progress[index::-1] if time - each[0] >= _WAIT_SECONDS), None)
            if before and past - before[1] < _WAIT_METRES:
                last = time
    return last
