"""Map matching: from a vehicle's fixes to the links that it drove from end to end, and how fast.

`Track` smooths the fixes, `RouteSearch` finds the links that explain them, and `passing` times the junctions.
"""

import math
from typing import NamedTuple

from noroshi.apps.link_speeds.passing import time_along, time_at_end, turn_between
from noroshi.apps.link_speeds.routes import Offset, Route, RouteSearch, Step
from noroshi.apps.link_speeds.track import Point, Track
from noroshi.toolkit import Fix, Position, RoadLink, RoadLinks

MAX_GAP = 5.0  # seconds without a fix that are bridged
MAX_IMPLAUSIBLE = 1.5  # seconds of implausible fixes, after which they are taken as true
MAX_STANDING = 300.0  # seconds, after which the vehicle counts as parked
MAX_UNSETTLED_LEGS = 16  # legs
# A trip that begins this near the start of a link drives all of it.
START_TOLERANCE = 10.0  # metres
# A link this short is part of a junction. A vehicle that turns at either end cuts across it and does not
# drive it; for one that goes straight, the error in where it ends would outweigh its length.
SHORT_LINK = 10.0  # metres
_TURN = 45.0  # degrees; less is going straight
# Cut corners make a link's speed up to this many times the vehicle's own. More is an error in timing.
_CUT_CORNERS = 1.6  # a factor
_PARKING_RADIUS = 25.0  # metres
_PULLING_IN = 15.0  # seconds from coming within that radius to standing
# The search stays this many points behind, where the track is smoother.
_LAG = 1  # points
# The share of the fixes' scatter that smoothing leaves.
_SCATTER_LEFT = 0.5  # of the variance
_STEP = 5.0  # metres between the points that the search is given
# A standing vehicle seems to creep, so a slow one must go farther before it counts.
_SLOW_STEP = 15.0  # metres
_SLOW = 1.5  # m/s
_DEVIATIONS = 1.0  # standard deviations of the track's noise, added to both
# A link is settled this far past its end if no other route comes close, and at the latest at the second.
_SETTLE_AFTER = 15.0  # metres
_SETTLE_BY = 100.0  # metres
_CLEAR_LEAD = 5.0  # cost by which the best route must lead to settle a link early
_LEAST_LEAD = 1.0  # cost by which it must lead for the link's speed to be reported


class Traversal(NamedTuple):
    """A road link that the vehicle drove from end to end."""

    link: RoadLink
    speed: float  # m/s
    left: float  # the time at its end


class _Passage(NamedTuple):
    """When the vehicle passed a junction, and whether it turned there."""

    time: float
    turned: bool


class MapMatcher:
    """The map matcher of one vehicle, which splits its fixes into trips and follows each."""

    def __init__(self, links: RoadLinks) -> None:
        self._links = links
        self._trip: _Trip | None = None
        self._latest = -math.inf
        self._last_plausible = -math.inf

    def update(self, now: float, fix: Fix | None) -> list[Traversal]:
        """Take a fix, and return the links newly known to have been driven whole.

        `fix` was true at `now`. It is None if the position is lost.
        """
        if fix is None or not fix.position.valid:
            return self._end_trip()
        if now <= self._latest or not self._links:
            return []
        ended = self._end_trip() if now - self._latest > MAX_GAP else []
        self._latest = now
        if self._trip is not None and not self._trip.track.is_plausible(now, fix):
            if now - self._last_plausible <= MAX_IMPLAUSIBLE:
                return []
            ended = self._end_trip()
        self._last_plausible = now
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
        trip = self._trip
        self._trip = None
        return trip.finish() if trip else []


class _Trip:
    """An unbroken run of fixes."""

    def __init__(self, links: RoadLinks, track: Track, parked: bool = False) -> None:
        self.track = track
        self._routes = RouteSearch(links)
        self._stepped: Point | None = None
        self._at_outset = not parked
        # How the vehicle came onto the oldest unsettled leg, if that was at its start.
        self._entry: _Passage | None = None

    def follow(self) -> list[Traversal]:
        """Search on after a new point of the track, and return the traversals that this settles."""
        points = self.track.points
        if len(points) > _LAG and self._step(points[-1 - _LAG]):
            return self._settle(final=False)
        return []

    def finish(self) -> list[Traversal]:
        """Search to the end of the track, and return the remaining traversals."""
        unseen = _LAG + self.track.close_epoch()
        points = list(self.track.points)[-unseen:]
        for point in points:
            self._step(point, final=point is points[-1])
        return self._settle(final=True) if self._routes.ranked else []

    def _step(self, point: Point, final: bool = False) -> bool:
        """Advance the search to this point if the vehicle has really moved, and return whether it has."""
        last = self._stepped or point
        east, north = self.track.velocity(point)
        speed = math.hypot(east, north) or 1e-9
        metres = self.track.distance(last, point)
        moving = speed > _SLOW + _DEVIATIONS * math.sqrt(self.track.speed_variance)
        enough = _STEP if moving else _SLOW_STEP + _DEVIATIONS * math.sqrt(self.track.scatter)
        if self._stepped and not final and metres < enough:
            return False
        self._stepped = point
        self._routes.advance(
            Step(
                time=point.time,
                lat=point.lat,
                lon=point.lon,
                seconds=point.time - last.time,
                metres=metres,
                east=east / speed,
                north=north / speed,
                direction_variance=self.track.speed_variance / speed**2,
                variance=self.track.scatter * _SCATTER_LEFT,
            )
        )
        return True

    def _settle(self, final: bool) -> list[Traversal]:
        """Settle each leg that is beyond doubt or overdue, and return their traversals."""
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
        """Time the end of the route's oldest leg, and return its traversal if it was driven whole."""
        link = route.legs[0].link
        onward, joined, about = route.legs[1]
        entry = self._entry
        self._entry = None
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
        """Return the speed over a link in m/s, or None if it cannot be timed well."""
        seconds = leaving.time - entry.time
        if seconds <= 0:
            return None
        if link.length >= SHORT_LINK:
            fastest = max(math.hypot(*self.track.velocity(each)) for each in self.track.back_to(entry.time))
            return link.length / seconds if link.length / seconds <= _CUT_CORNERS * fastest else None
        if entry.turned or leaving.turned:
            return None
        return self.track.distance(self.track.at(entry.time), self.track.at(leaving.time)) / seconds

    def _began_near(self, link: RoadLink, junction: Position, offset: Offset) -> bool:
        first = self.track.points[0]
        x, y = link.place(first.lat, first.lon)
        to_x, to_y = link.place(junction.lat, junction.lon)
        return math.hypot(x - offset.east - to_x, y - offset.north - to_y) <= START_TOLERANCE

    def _speed_from_outset(self, link: RoadLink, offset: Offset, left: float) -> float | None:
        """Return the speed over the link on which the trip began, in m/s.

        It is timed from a little way in, since standing before a trip says nothing about the traffic.
        """
        points = self.track.points
        metres = link.length - START_TOLERANCE
        entered = time_along(reversed(points), points[0].time, offset, link, START_TOLERANCE)
        if entered is None or entered >= left or metres < START_TOLERANCE:
            return None
        return metres / (left - entered)
