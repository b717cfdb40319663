"""The routes that could explain a track: a Viterbi search over the links, with a bounded beam.

A receiver's error drifts slowly, so that a vehicle seems to keep beside its road. Each route therefore
estimates that offset for itself, and is judged more by the track's shape than by its distance.
Costs are negative log likelihoods.
"""

import math
from operator import attrgetter
from typing import NamedTuple

from noroshi.toolkit import Position, RoadLink, RoadLinks, signed_angle

MAX_ROUTES = 12  # routes on the map that are kept
MAX_LEGS = 64  # unsettled legs of a route
MAX_LINKS_A_STEP = 32  # links tried for each route
SEARCH_RADIUS = 30.0  # metres
_BEAM = 12.0  # cost that a route may have beyond the best
_SLACK = 12.0  # metres that a step along the road may differ from the track's

_OFFSET_VARIANCE = 25.0  # m², of the receiver's drift
_OFFSET_SECONDS = 40.0  # seconds, the time constant of that drift
_LANE_VARIANCE = 9.0  # m², of lanes about a centre line
_CORNER_VARIANCE = 40.0  # m², of a corner that is cut
_PROGRESS_VARIANCE = 16.0  # m², of the distance along the road in a step
_DIRECTION_VARIANCE = 0.12  # rad²

# A step on the right road costs about 1.
_U_TURN = 6.0  # cost
_OFF_ROAD_STEP = 4.0  # cost
_LEAVE_ROAD = 8.0  # cost
_JOIN_ROAD = 4.0  # cost
# Turning round or leaving the map this near the end of a link counts as doing so at its end.
_END_ROOM = 10.0  # metres

_COST = attrgetter("cost")


class Step(NamedTuple):
    """A point of the track, and how the vehicle came to it."""

    time: float
    lat: float
    lon: float
    seconds: float
    metres: float
    east: float  # with `north`, the direction of travel as a unit vector
    north: float
    direction_variance: float
    variance: float  # of its position, apart from the offset


class Leg(NamedTuple):
    """The part of a route that lies on one road link, or off the map."""

    link: RoadLink | None  # None is off the map
    joined: bool  # whether the vehicle came to it from the end of the leg before
    time: float  # of the first step on it, or after it


class Offset(NamedTuple):
    """The offset from the road to the track in metres, and its covariance in m²."""

    east: float = 0.0
    north: float = 0.0
    ee: float = _OFFSET_VARIANCE
    en: float = 0.0
    nn: float = _OFFSET_VARIANCE

    def after(self, seconds: float) -> "Offset":
        """Return what is still known of the offset after it has drifted for `seconds`."""
        kept = math.exp(-seconds / _OFFSET_SECONDS)
        square = kept * kept
        fresh = (1 - square) * _OFFSET_VARIANCE
        east, north, ee, en, nn = self
        return Offset(east * kept, north * kept, ee * square + fresh, en * square, nn * square + fresh)


class Route(NamedTuple):
    """One way through the road links that could explain the track."""

    cost: float
    legs: tuple[Leg, ...]  # those not yet settled, ending with the present one
    along: float  # metres along the present leg
    offset: Offset


class RouteSearch:
    """The search's state: the likeliest routes so far."""

    def __init__(self, links: RoadLinks) -> None:
        self._links = links
        self.ranked: list[Route] = []  # the best first
        # By the last two links, so that a close rival outlives the junction where it meets the best.
        self._next: dict[tuple[RoadLink | None, RoadLink | None], Route] = {}
        self._limit = math.inf

    def advance(self, step: Step) -> None:
        """Extend each route by a step, and keep the likeliest."""
        self._next = {}
        self._limit = math.inf
        if not self.ranked:
            self._join(step, 0.0, ())
            self._next[None, None] = Route(_OFF_ROAD_STEP, (Leg(None, False, step.time),), 0.0, Offset())
        for route in self.ranked:
            if (link := route.legs[-1].link) is not None:
                self._drive(step, route, link)
            elif route.cost < _JOIN_ROAD:
                self._join(step, route.cost + _JOIN_ROAD, route.legs)
        ranked = sorted(self._next.values(), key=_COST)[:MAX_ROUTES]
        if self.ranked:
            ranked = sorted([*ranked, self._off_road(step)], key=_COST)
        least = ranked[0].cost
        self.ranked = [
            Route(cost - least, legs, along, offset)
            for cost, legs, along, offset in ranked
            if cost - least <= _BEAM or legs[-1].link is None
        ]

    def rival_cost(self) -> float:
        """Return the cost of the best route that disagrees about the oldest leg; infinite if none does."""
        best = self.ranked[0]
        return next((route.cost for route in self.ranked if not _agree(route, best)), math.inf)

    def settle(self) -> None:
        """Take the best route's oldest leg as true, and forget it."""
        best = self.ranked[0]
        self.ranked = [route._replace(legs=route.legs[1:]) for route in self.ranked if _agree(route, best)]

    def _off_road(self, step: Step) -> Route:
        """Return the route that explains this step by driving off the map."""
        best = self.ranked[0]
        for cost, legs, along, offset in self.ranked:
            if legs[-1].link is None and cost <= _LEAVE_ROAD:
                return Route(cost + _OFF_ROAD_STEP, legs, along + step.metres, offset)
        link = best.legs[-1].link
        at_end = link is not None and link.length - best.along < _END_ROOM + step.metres
        legs = (*best.legs, Leg(None, at_end, step.time))
        return Route(_LEAVE_ROAD + _OFF_ROAD_STEP, legs, 0.0, best.offset)

    def _join(self, step: Step, cost: float, legs: tuple[Leg, ...]) -> None:
        """Try each nearby link as the place where a route comes onto the map."""
        for link in self._links.near(Position(step.lat, signed_angle(step.lon)), SEARCH_RADIUS):
            self._try(step, link, cost, (*legs, Leg(link, False, step.time)), None, Offset())

    def _drive(self, step: Step, route: Route, link: RoadLink) -> None:
        """Try each way on from `link`: along it, onto the links beyond it, and turning round."""
        offset = route.offset.after(step.seconds)
        ways = [(link, route.cost, route.legs, route.along + step.metres)]
        if link.reverse is not None and _heads_back(step, link, route.along):
            left = link.length - route.along
            at_end = left < _END_ROOM + step.metres / 2
            legs = (*route.legs, Leg(link.reverse, at_end, step.time))
            cost = 0.0 if at_end and len(link.onward) == 1 else _U_TURN
            ways.append((link.reverse, route.cost + cost, legs, left + step.metres / 2))
        for link, cost, legs, expected in ways:
            if expected - _SLACK < link.length:
                self._try(step, link, cost, legs, expected, offset)
            if expected + _SLACK > link.length and len(ways) < MAX_LINKS_A_STEP:
                for ahead in link.onward:
                    turn = _U_TURN if ahead is link.reverse and len(link.onward) > 1 else 0.0
                    leg = Leg(ahead, True, step.time)
                    ways.append((ahead, cost + turn, (*legs, leg), expected - link.length))

    def _try(
        self,
        step: Step,
        link: RoadLink,
        cost: float,
        legs: tuple[Leg, ...],
        expected: float | None,
        offset: Offset,
    ) -> None:
        """Keep this way onto `link` if it is the best so far. It should end `expected` metres along."""
        key = legs[-2].link if len(legs) > 1 else None, link
        rival = self._next.get(key)
        limit = self._limit if rival is None else min(self._limit, rival.cost)
        if cost >= limit or len(legs) > MAX_LEGS:
            return
        segments = link.segments
        if expected is not None and len(segments) > 1:
            segments = link.segments_between(expected - _SLACK, expected + _SLACK)
        offset_east, offset_north, ee, en, nn = offset
        x, y = link.place(step.lat, step.lon)
        x -= offset_east
        y -= offset_north
        found = None
        for start_x, start_y, east, north, length, along in segments:
            dx = x - start_x
            dy = y - start_y
            ahead = dx * east + dy * north
            ahead = 0.0 if ahead < 0 else length if ahead > length else ahead
            dx -= ahead * east
            dy -= ahead * north
            gap = math.hypot(dx, dy)
            dx, dy = (dx / gap, dy / gap) if gap > 0.01 else (north, -east)
            gain_east = ee * dx + en * dy
            gain_north = en * dx + nn * dy
            turned = 2 * (1 - east * step.east - north * step.north)
            variance = gain_east * dx + gain_north * dy + _LANE_VARIANCE + step.variance
            variance += _CORNER_VARIANCE * min(turned, 0.5)
            total = cost + gap * gap / variance / 2
            total += _surprise(turned / (_DIRECTION_VARIANCE + step.direction_variance))
            if expected is not None:
                total += _surprise((along + ahead - expected) ** 2 / _PROGRESS_VARIANCE)
            if total < limit:
                limit = total
                found = (along + ahead, gap, gain_east, gain_north, variance)
        if found is not None:
            along, gap, gain_east, gain_north, variance = found
            offset = Offset(
                offset_east + gain_east * gap / variance,
                offset_north + gain_north * gap / variance,
                ee - gain_east * gain_east / variance,
                en - gain_east * gain_north / variance,
                nn - gain_north * gain_north / variance,
            )
            self._next[key] = Route(limit, legs, along, offset)
            self._limit = min(self._limit, limit + _BEAM)


def _surprise(squared_deviations: float) -> float:
    """Return the cost of a deviation by Student's t, since vehicles cut corners and maps are rough."""
    return 2.5 * math.log1p(squared_deviations / 4)


def _heads_back(step: Step, link: RoadLink, along: float) -> bool:
    segment = link.segment_at(along)
    return segment.east * step.east + segment.north * step.north < 0


def _agree(route: Route, best: Route) -> bool:
    """Return whether a route has the same oldest leg as the best, and leaves it in the same way."""
    legs = route.legs
    return len(legs) > 1 and legs[0].link is best.legs[0].link and legs[1].joined == best.legs[1].joined
