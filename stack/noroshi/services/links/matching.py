"""Map matching: from a vehicle's fixes to the links that it drove from end to end, and how fast.

`Track` smooths the fixes, `Routes` finds the links that explain them, and `passing` times the junctions.
"""

import math
from typing import NamedTuple

from noroshi.ego import Fix
from noroshi.ldm.road_links import RoadLink, RoadLinks
from noroshi.services.links.passing import time_along, time_at_junction
from noroshi.services.links.routes import Route, Routes, Step
from noroshi.services.links.track import Point, Track

MAX_GAP = 5.0  # seconds without a fix that are bridged
MAX_ASTRAY = 1.5  # seconds of unbelievable fixes, after which they are the truth
MAX_STANDING = 300.0
MAX_SPEED = 70.0
MAX_UNSETTLED_LEGS = 16
# A trip that begins this near the start of a link drives all of it.
START_TOLERANCE = 10.0
_PARKING_RADIUS = 25.0
# The search stays this many points behind, where the track is smoother.
_LAG = 1
_STEP = 5.0
# A standing vehicle seems to creep, so a slow one must go farther before it counts.
_SLOW_STEP = 15.0
_SLOW = 2.0
# A link is settled this far past its end if no other route comes close, and at the latest at the second.
_SETTLE_AFTER, _SETTLE_BY = 15.0, 100.0
_CLEAR_LEAD, _LEAST_LEAD = 5.0, 1.0


class Traversal(NamedTuple):
    link: RoadLink
    speed: float
    left: float


class Matcher:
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
        if self._trip.is_parked():
            ended += self._end_trip()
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
        # When the vehicle came onto the oldest unsettled leg, if that was at its start.
        self._entered: float | None = None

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

    def is_parked(self) -> bool:
        points = self.track.points
        now = points[-1]
        if now.time - points[0].time <= MAX_STANDING:
            return False
        for point in reversed(points):
            if self._apart(point, now) > _PARKING_RADIUS:
                return False
            if now.time - point.time > MAX_STANDING:
                break
        return True

    def _apart(self, one: Point, other: Point) -> float:
        east, north = self.track.scale
        return math.hypot((one.lon - other.lon) * east, (one.lat - other.lat) * north)

    def _step(self, point: Point, final: bool = False) -> bool:
        """Show the routes this point, if the vehicle has really moved."""
        last = self._stepped or point
        east, north = point.lon_rate * self.track.scale[0], point.lat_rate * self.track.scale[1]
        speed, metres = math.hypot(east, north) or 1e-9, self._apart(last, point)
        if self._stepped and not final and metres < (_STEP if speed > _SLOW else _SLOW_STEP):
            return False
        self._stepped = point
        doubt = self.track.speed_variance / speed**2
        seconds = point.time - last.time
        self._routes.advance(
            Step(point.time, point.lat, point.lon, seconds, metres, east / speed, north / speed, doubt)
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
        (link, _, _), (onward, joined, about) = route.legs[:2]
        entered, at_outset = self._entered, self._at_outset
        self._entered, self._at_outset = None, False
        if link is None or onward is None or not joined:
            return None
        points = self.track.points
        left = self._entered = time_at_junction(points, about, route.offset, link, onward)
        metres = link.length
        if at_outset and metres > 3 * START_TOLERANCE:
            x, y = link.place(points[0].lat, points[0].lon)
            if math.hypot(x, y) < START_TOLERANCE + 5:
                entered = time_along(points, points[0].time, link, START_TOLERANCE)
                metres -= START_TOLERANCE
        if entered is None or left is None or metres > MAX_SPEED * (left - entered):
            return None
        return Traversal(link, metres / (left - entered), left)
