"""The time at which a track passed a junction."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from noroshi.apps.link_speeds.routes import Offset
from noroshi.apps.link_speeds.track import Point
from noroshi.toolkit import RoadLink

# A link's direction is taken over this much of it, as its last piece may be a kink.
_APPROACH = 10.0  # metres
# The search for the crossing goes this far from the junction.
_REACH = 25.0  # metres
# A crossing after the track was this far past belongs to another visit.
_WELL_PAST = 12.0  # metres
# Vehicles wait before a junction and not in it, so a wait that seems just past one was before it,
# unless the next junction is near enough to be the cause.
_WAIT_PAST = 5.0  # metres
_WAIT_POINTS = 4  # points in a row that make a wait
_WAIT_METRES = 4.0  # metres within which they lie
# A sharper turn crosses no line, so its farthest point is taken.
_TURNING_ROUND = 150.0  # degrees

_Vector = tuple[float, float]


class _Progress(NamedTuple):
    """A point of the track, in metres from a line across the road."""

    time: float
    past: float
    beside: float


def turn_between(link: RoadLink, onward: RoadLink | None) -> float:
    """Return the turn from `link` to `onward` in degrees, to either side; 0 for driving off the map."""
    (in_east, in_north), (out_east, out_north) = _directions(link, onward)
    cross = in_east * out_north - in_north * out_east
    dot = in_east * out_east + in_north * out_north
    return abs(math.degrees(math.atan2(cross, dot)))


def time_at_end(
    latest_first: Iterable[Point], about: float, offset: Offset, link: RoadLink, onward: RoadLink | None
) -> float | None:
    """Return when the track went from `link` to `onward`, or None if it does not show that.

    It did so near the time `about`.
    """
    x, y = link.place(link.end.lat, link.end.lon)
    end = x + offset.east, y + offset.north
    arriving, leaving = _directions(link, onward)
    if turn_between(link, onward) > _TURNING_ROUND:
        return _turning(_visit(latest_first, about, link, end, arriving))
    # The line that halves the turn is crossed however the corner is cut.
    through = _unit(arriving[0] + leaving[0], arriving[1] + leaving[1])
    wait_past = _WAIT_PAST if onward and onward.length > _REACH else 0.0
    return _crossing(_visit(latest_first, about, link, end, through), about, wait_past)


def time_along(
    latest_first: Iterable[Point], about: float, offset: Offset, link: RoadLink, along: float
) -> float | None:
    """Return when the track passed `along` metres from the start of `link`, or None.

    It did so after the time `about`.
    """
    x, y = _point_at(link, along)
    place = (x + offset.east, y + offset.north)
    through = _direction(link, 0, along + _APPROACH)
    return _crossing(_visit(latest_first, about, link, place, through), about, 0.0)


def _point_at(link: RoadLink, along: float) -> _Vector:
    segment = link.segment_at(along)
    ahead = min(max(0.0, along - segment.along), segment.length)
    return segment.x + ahead * segment.east, segment.y + ahead * segment.north


def _unit(east: float, north: float) -> _Vector:
    length = math.hypot(east, north) or 1.0
    return east / length, north / length


def _direction(link: RoadLink, start: float, end: float) -> _Vector:
    x, y = _point_at(link, start)
    to_x, to_y = _point_at(link, end)
    return _unit(to_x - x, to_y - y)


def _directions(link: RoadLink, onward: RoadLink | None) -> tuple[_Vector, _Vector]:
    """Return the unit vectors in which a vehicle arrives at the end of `link` and leaves it."""
    arriving = _direction(link, link.length - _APPROACH, link.length)
    return arriving, _direction(onward, 0, _APPROACH) if onward else arriving


def _is_near(progress: _Progress) -> bool:
    return math.hypot(progress.past, progress.beside) <= _REACH


def _visit(
    latest_first: Iterable[Point], about: float, link: RoadLink, place: _Vector, through: _Vector
) -> list[_Progress]:
    """Return the points from before a place in the plane of `link` to beyond it, around the time `about`."""
    visit: list[_Progress] = []
    east, north = through
    for point in latest_first:
        x, y = link.place(point.lat, point.lon)
        x -= place[0]
        y -= place[1]
        progress = _Progress(point.time, x * east + y * north, x * north - y * east)
        far = not _is_near(progress)
        if far and point.time > about:
            visit.clear()
        visit.append(progress)
        if far and point.time < about and progress.past < 0:
            break
    return visit[::-1]


def _turning(visit: list[_Progress]) -> float | None:
    """Return the time of turning round: the top of a parabola through the farthest three points."""
    near = (index for index in range(1, len(visit) - 1) if _is_near(visit[index]))
    index = max(near, key=lambda index: visit[index].past, default=None)
    if index is None:
        return None
    before, farthest, after = visit[index - 1 : index + 2]
    rise = farthest.past - before.past
    fall = farthest.past - after.past
    if rise <= 0 or fall < 0:
        return None
    return farthest.time + (after.time - before.time) / 4 * (rise - fall) / (rise + fall)


def _crossing(visit: list[_Progress], about: float, wait_past: float) -> float | None:
    """Return when the track last crossed the line.

    The last crossing counts, since a standing vehicle's position wanders to and fro.
    """
    crossed = None
    waiting = False
    for index, (before, here) in enumerate(itertools.pairwise(visit), 1):
        waiting = False
        if before.past <= 0 < here.past:
            crossed = here.time - (here.time - before.time) * here.past / (here.past - before.past)
        elif crossed is not None and 0 < here.past <= wait_past and _waits(visit, index):
            crossed = here.time
            waiting = True
        if crossed is not None and here.past > _WELL_PAST and here.time >= about:
            break
    return None if waiting else crossed


def _waits(visit: list[_Progress], index: int) -> bool:
    """Return whether the vehicle has been standing at this point of the visit."""
    here = visit[index]
    return index >= _WAIT_POINTS and all(
        math.hypot(here.past - before.past, here.beside - before.beside) < _WAIT_METRES
        for before in visit[index - _WAIT_POINTS : index]
    )
