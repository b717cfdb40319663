"""The roads as a graph of links. A link is one direction of road between two junctions or dead ends."""

import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from noroshi.geo import Position, distance, metres_per_degree, offset, signed_angle
from noroshi.ldm.grid import Grid
from noroshi.ldm.map_features import Road

# How far each of another station's end points may lie from ours: 2 m of rounding, and the rest for its map.
END_TOLERANCE = 15.0  # metres

_ALONG = attrgetter("along")

# For each point, its neighbours and the road that leads to each; None against a one-way road.
_Arms = dict[Position, dict[Position, Road | None]]


class Segment(NamedTuple):
    """A straight piece of a link, in the link's own plane."""

    x: float  # with `y`, its start in metres east and north of the link's
    y: float
    east: float  # with `north`, its direction as a unit vector
    north: float
    length: float  # metres
    along: float  # metres from the link's start to its own


class RoadLink:
    """One direction of road between two junctions or dead ends.

    A map holds each link once, so links compare by identity.
    """

    def __init__(
        self, points: tuple[Position, ...], length: float, name: str | None, speed_limit: float | None
    ) -> None:
        self.points = points
        self.length = length
        self.name = name
        self.speed_limit = speed_limit
        self.start = points[0]
        self.end = points[-1]
        self.onward: tuple[RoadLink, ...] = ()  # all that start at its end
        self.reverse: RoadLink | None = None

    def __repr__(self) -> str:
        return f"RoadLink({self.start}, {self.end}, {self.length:.0f} m)"

    def place(self, lat: float, lon: float) -> tuple[float, float]:
        """Return a point in the link's own plane: metres east and north of its start."""
        east, north = self._scale
        return signed_angle(lon - self.start.lon) * east, (lat - self.start.lat) * north

    def segment_at(self, along: float) -> Segment:
        """Return the segment that lies `along` metres from the start, or the nearest one."""
        return self.segments[bisect_right(self.segments, along, 1, key=_ALONG) - 1]

    def segments_between(self, start: float, end: float) -> tuple[Segment, ...]:
        """Return the segments between two distances from the start, in metres.

        There is always one: beyond an end of the link, the segment at that end.
        """
        first = bisect_right(self.segments, start, 1, key=_ALONG) - 1
        return self.segments[first : bisect_right(self.segments, end, first + 1, key=_ALONG)]

    @cached_property
    def _scale(self) -> tuple[float, float]:
        return metres_per_degree((self.start.lat + self.end.lat) / 2)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """Its straight pieces. They are made on first use, since a vehicle meets few of a map's links."""
        segments = []
        along = 0.0
        for (x, y), (to_x, to_y) in itertools.pairwise(self.place(at.lat, at.lon) for at in self.points):
            if length := math.hypot(to_x - x, to_y - y):
                segments.append(Segment(x, y, (to_x - x) / length, (to_y - y) / length, length, along))
                along += length
        return tuple(segments)


class RoadLinks:
    """All the links of a road map, to be found by their ends or by a place."""

    def __init__(self, roads: tuple[Road, ...], roads_near: Callable[[Position, float], list[Road]]) -> None:
        self._roads_near = roads_near
        self._leaving: dict[Position, tuple[RoadLink, ...]] = {}
        self._starts: Grid[Position] = Grid()
        # By the identity of the road, because its hash reads all its points.
        self._on_road: defaultdict[int, list[RoadLink]] = defaultdict(list)
        arms = _arms(roads)
        for start in arms:
            found = (self._follow(arms, start, first) for first in _ways_out(arms, start))
            if leaving := tuple(link for link in found if link.length):
                self._leaving[start] = leaving
                self._starts.put(start, start)
        self._count = sum(map(len, self._leaving.values()))
        for link in self:
            link.onward = self._leaving.get(link.end, ())
            link.reverse = next((back for back in link.onward if back.points[1] == link.points[-2]), None)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[RoadLink]:
        return itertools.chain.from_iterable(self._leaving.values())

    def find(self, start: Position, end: Position) -> RoadLink | None:
        """Return the link that another station means by these ends. Of two with the same, the shorter."""
        east, north = offset(start, end)
        best = None
        least = (math.inf, math.inf)
        for junction in self._starts.around(start, END_TOLERANCE):
            start_error = distance(start, junction)
            for link in self._leaving[junction]:
                end_error = distance(end, link.end)
                rank = math.hypot(start_error, end_error), link.length
                if max(start_error, end_error) <= END_TOLERANCE and rank < least:
                    # Both ends of a short link are within the tolerance of each other.
                    x, y = offset(link.start, link.end)
                    if x * east + y * north >= 0:
                        best = link
                        least = rank
        return best

    def near(self, centre: Position, radius: float) -> list[RoadLink]:
        """Return the links that pass within `radius` metres, and the others on the same roads."""
        roads = self._roads_near(centre, radius)
        return list(dict.fromkeys(link for road in roads for link in self._on_road.get(id(road), ())))

    def _follow(self, arms: _Arms, start: Position, first: Position) -> RoadLink:
        """Return the link that leaves `start` towards `first`. It is named after its longest road."""
        points = [start]
        parts: dict[int, tuple[float, Road]] = {}
        here = start
        ahead = first
        while (road := arms[here][ahead]) is not None:
            metres = parts[id(road)][0] if id(road) in parts else 0.0
            parts[id(road)] = metres + distance(here, ahead), road
            points.append(ahead)
            if len(arms[ahead]) != 2:
                break
            one, other = arms[ahead]
            onward = other if one == here else one
            here = ahead
            ahead = onward
        longest = max(parts.values(), key=lambda part: part[0])[1]
        length = sum(metres for metres, _ in parts.values())
        link = RoadLink(tuple(points), length, longest.name, longest.speed_limit)
        for road_identity in parts if length else ():
            self._on_road[road_identity].append(link)
        return link


def _arms(roads: tuple[Road, ...]) -> _Arms:
    arms: _Arms = defaultdict(dict)
    for road in roads:
        for one, other in itertools.pairwise(road.points):
            if one != other:
                arms[one][other] = road
                if road.oneway:
                    arms[other].setdefault(one, None)
                else:
                    arms[other][one] = road
    return arms


def _ways_out(arms: _Arms, point: Position) -> list[Position]:
    """Return the neighbours towards which a link starts here."""
    here = arms[point]
    if len(here) != 2:
        return [ahead for ahead, road in here.items() if road is not None]
    # Between junctions, one starts only where a one-way road lets nothing arrive from behind.
    one, other = here
    return [
        ahead
        for behind, ahead in ((one, other), (other, one))
        if arms[behind][point] is None and here[ahead] is not None
    ]
