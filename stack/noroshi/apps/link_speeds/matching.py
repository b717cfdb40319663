"""Map matching: from a vehicle's fixes to the links that it drove from end to end, and how fast.

`Track` smooths the fixes, `Routes` finds the links that explain them, and `passing` times the junctions.
"""

import math
from typing import NamedTuple

from noroshi.apps.link_speeds.passing import time_along, time_at_end, turn_between
from noroshi.apps.link_speeds.routes import Offset, Route, Routes, Step
from noroshi.apps.link_speeds.track import Point, Track
from noroshi.geo import Position
from noroshi.ldm.road_links import RoadLink, RoadLinks
from noroshi.vehicle.ego import Fix

MAX_GAP = 5.0  # seconds without a fix that are bridged
MAX_ASTRAY = 1.5  # seconds of unbelievable fixes, after which they are the truth
MAX_STANDING = 300.0
MAX_UNSETTLED_LEGS = 16
# A trip that begins this near the start of a link drives all of it.
START_TOLERANCE = 10.0
# A link this short is part of a junction. A vehicle that turns at either end cuts across it and does not
# drive it; for one that goes straight, the error in where it ends would outweigh its length.
SHORT_LINK = 10.0
_TURN = 45.0
# Cut corners make a link's speed up to this many times the vehicle's own. More is an error in timing.
_CUT_CORNERS = 1.6
_PARKING_RADIUS = 25.0
_PULLING_IN = 15.0  # seconds from coming within that radius to standing
# The search stays this many points behind, where the track is smoother.
_LAG = 1
# The share of the fixes' scatter that smoothing leaves.
_SCATTER_LEFT = 0.5
_STEP = 5.0
# A standing vehicle seems to creep, so a slow one must go farther before it counts.
_SLOW_STEP = 15.0
_SLOW = 1.5
_DEVIATIONS = 1.0  # of the track's noise, that are added to both
# A link is settled this far past its end if no other route comes close, and at the latest at the second.
_SETTLE_AFTER, _SETTLE_BY = 15.0, 100.0
_CLEAR_LEAD, _LEAST_LEAD = 5.0, 1.0


class Traversal(NamedTuple):
    link: RoadLink
    speed: float
    left: float


class _Passage(NamedTuple):
    time: float
    turned: bool


class MapMatcher:
    def __init__(self, links: RoadLinks) -> None:
        self._links = links
        self._trip: _Trip | None = None
        self._latest = self._believed = -math.inf

    def update(self, now: float, fix: Fix | None) -> list[Traversal]:
        """The links newly known to have been driven whole. `fix` was true at `now`; None if it is lost."""
        if fix is None or not fix.position.valid:
            return self._end_trip()
        if now <= self._latest or not self._links:
            return []
        ended = self._end_trip() if now - self._latest > MAX_GAP else []
        self._latest = now
        if self._trip is not None and not self._trip.track.believes(now, fix):
            if now - self._believed <= MAX_ASTRAY:
                return []
            ended = self._end_trip()
        self._believed = now
        if self._trip is None:
            self._trip = _Trip(self._links, Track(now, fix))
        if not self._trip.track.add(now, fix):
            return ended
        ended += self._trip.follow()
        if self._trip.track.has_stayed(_PARKING_RADIUS, MAX_STANDING):
            stopped = now - MAX_STANDING + _PULLING_IN
            ended += (each for each in self._end_trip() if each.left < stopped)
            self._trip = _Trip(self._links, Track(now, fix), parked=True)
        return ended

    def _end_trip(self) -> list[Traversal]:
        trip, self._trip = self._trip, None
        return trip.finish() if trip else []


class _Trip:
    """An unbroken run of fixes."""

    def __init__(self, links: RoadLinks, track: Track, parked: bool = False) -> None:
        self.track = track
        self._routes = Routes(links)
        self._stepped: Point | None = None
        self._at_outset = not parked
        # How the vehicle came onto the oldest unsettled leg, if that was at its start.
        self._entry: _Passage | None = None

    def follow(self) -> list[Traversal]:
        points = self.track.points
        if len(points) > _LAG and self._step(points[-1 - _LAG]):
            return self._settle(final=False)
        return []

    def finish(self) -> list[Traversal]:
        unseen = _LAG + self.track.close_epoch()
        points = list(self.track.points)[-unseen:]
        for point in points:
            self._step(point, final=point is points[-1])
        return self._settle(final=True) if self._routes.ranked else []

    def _step(self, point: Point, final: bool = False) -> bool:
        """Show the routes this point, if the vehicle has really moved."""
        last = self._stepped or point
        east, north = self.track.velocity(point)
        speed, metres = math.hypot(east, north) or 1e-9, self.track.apart(last, point)
        moving = speed > _SLOW + _DEVIATIONS * math.sqrt(self.track.speed_variance)
        enough = _STEP if moving else _SLOW_STEP + _DEVIATIONS * math.sqrt(self.track.scatter)
        if self._stepped and not final and metres < enough:
            return False
        self._stepped = point
        doubt = self.track.speed_variance / speed**2
        seconds = point.time - last.time
        self._routes.advance(
            Step(
                point.time,
                point.lat,
                point.lon,
                seconds,
                metres,
                east / speed,
                north / speed,
                doubt,
                self.track.scatter * _SCATTER_LEFT,
            )
        )
        return True

    def _settle(self, final: bool) -> list[Traversal]:
        traversals = []
        while len((best := self._routes.ranked[0]).legs) > 1:
            beyond = best.along + sum(leg.link.length for leg in best.legs[1:-1] if leg.link)
            overdue = final or beyond >= _SETTLE_BY or len(best.legs) > MAX_UNSETTLED_LEGS
            if not overdue and beyond < _SETTLE_AFTER:
                break
            lead = self._routes.rival_cost()
            if not overdue and lead < _CLEAR_LEAD:
                break
            if (traversal := self._leave_oldest_leg(best)) and lead >= _LEAST_LEAD:
                traversals.append(traversal)
            self._routes.settle()
        return traversals

    def _leave_oldest_leg(self, route: Route) -> Traversal | None:
        link, (onward, joined, about) = route.legs[0].link, route.legs[1]
        entry, self._entry = self._entry, None
        if link is None:
            return None
        at_outset = self._at_outset and self._began_near(link, link.start, route.offset)
        self._at_outset = self._at_outset and self._began_near(link, link.end, route.offset)
        points = self.track.back_to(entry.time if entry else -math.inf)
        left = time_at_end(points, about, route.offset, link, onward) if joined else None
        if left is None:
            return None
        passage = _Passage(left, turn_between(link, onward) > _TURN)
        self._entry = passage if onward else None
        if entry is not None:
            speed = self._speed(link, entry, passage)
        else:
            speed = self._speed_from_outset(link, route.offset, left) if at_outset else None
        return Traversal(link, speed, left) if speed else None

    def _speed(self, link: RoadLink, entry: _Passage, leaving: _Passage) -> float | None:
        seconds = leaving.time - entry.time
        if seconds <= 0:
            return None
        if link.length >= SHORT_LINK:
            fastest = max(math.hypot(*self.track.velocity(each)) for each in self.track.back_to(entry.time))
            return link.length / seconds if link.length / seconds <= _CUT_CORNERS * fastest else None
        if entry.turned or leaving.turned:
            return None
        return self.track.apart(self.track.at(entry.time), self.track.at(leaving.time)) / seconds

    def _began_near(self, link: RoadLink, junction: Position, offset: Offset) -> bool:
        first = self.track.points[0]
        (x, y), (to_x, to_y) = link.place(first.lat, first.lon), link.place(junction.lat, junction.lon)
        return math.hypot(x - offset.east - to_x, y - offset.north - to_y) <= START_TOLERANCE

    def _speed_from_outset(self, link: RoadLink, offset: Offset, left: float) -> float | None:
        """Timed from a little way in, since standing before a trip says nothing about the traffic."""
        points, metres = self.track.points, link.length - START_TOLERANCE
        entered = time_along(reversed(points), points[0].time, offset, link, START_TOLERANCE)
        if entered is None or entered >= left or metres < START_TOLERANCE:
            return None
        return metres / (left - entered)
