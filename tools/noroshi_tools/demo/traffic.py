"""Cars that keep left, take random turns, and stop for lights, people and each other."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from random import Random

from noroshi.geo import Position, bearing, distance, offset, shifted, signed_angle
from noroshi.ldm.road_links import RoadLink
from noroshi.messages.units import StationType
from noroshi_tools.demo.district import District, heading_on, point_on

LANE_OFFSET = 2.5
_USUAL_LIMIT, _TOP_SPEED, _TURNING_SPEED, _PASSING_SPEED = 11.0, 17.0, 6.0, 2.5
# All but the last stay below what a station takes for hard braking.
_ACCELERATION, _EASY_BRAKING, _FIRM_BRAKING, _CRASH_BRAKING = 2.0, 2.5, 4.0, 7.5
_LOOK_AHEAD, _SPACING = 60.0, 11.0
_CRAWLED_POINTS = range(0, 25, 4)  # metres before a wreck
# A car lies between two points of its lane this far from its middle, which rounds the corners.
_HALF_CHORD = 4.0

# For each link: metres along it, and the speed at which that point may be passed.
Limits = defaultdict[RoadLink, list[tuple[float, float]]]


class Car:
    def __init__(self, district: District, random: Random, kind: StationType, link: RoadLink) -> None:
        self.kind = kind
        self.crashed = False
        self.home: Position | None = None  # it keeps to the streets round this, if it has one
        self.link, self.along = link, random.uniform(0, link.length)
        self._district, self._random = district, random
        self._haste = random.uniform(0.85, 1.1)
        self._behind, self._ahead = link, deque[RoadLink]()
        self._has_turned = False
        self.speed = min(_TURNING_SPEED, self._cruising_speed(link))
        self._locate()

    def step(self, seconds: float, limits: Limits) -> None:
        wanted = 0.0 if self.crashed else self._safe_speed(limits)
        braking = _CRASH_BRAKING if self.crashed else _FIRM_BRAKING
        self.speed = max(self.speed - braking * seconds, min(wanted, self.speed + _ACCELERATION * seconds))
        self.along += self.speed * seconds
        while self.along >= self.link.length and self._ahead:
            self.along -= self.link.length
            self._behind, self.link, self._has_turned = self.link, self._ahead.popleft(), True
        self._locate()

    def _cruising_speed(self, link: RoadLink) -> float:
        return max(_PASSING_SPEED, min(_TOP_SPEED, link.speed_limit or _USUAL_LIMIT)) * self._haste

    def _safe_speed(self, limits: Limits) -> float:
        speed, start, last = self._cruising_speed(self.link), -self.along, None
        for link in (self.link, *self._ahead):
            points = list(limits.get(link, ()))
            if last is not None:
                turn = abs(signed_angle(heading_on(link, 0) - heading_on(last, last.length)))
                points.append((0.0, min(self._cruising_speed(link), _TURNING_SPEED if turn > 40 else speed)))
            for along, allowed in points:
                if (gap := start + along) > -_HALF_CHORD:
                    speed = min(speed, math.sqrt(allowed**2 + 2 * _EASY_BRAKING * max(0.0, gap)))
            start, last = start + link.length, link
        return speed

    def _plan(self) -> None:
        while self.link.length - self.along + sum(link.length for link in self._ahead) < _LOOK_AHEAD:
            last = self._ahead[-1] if self._ahead else self.link
            ways = self._district.onward[last]
            self._ahead += self._random.choices(ways, [self._liking(last, way) for way in ways])

    def _liking(self, last: RoadLink, way: RoadLink) -> float:
        if way is last.reverse:
            return 1e-6
        is_dead_end = self._district.onward[way] == [way.reverse]
        liking = self._cruising_speed(way) ** 2 * (0.02 if is_dead_end else 1.0)
        return liking / (1 + (distance(way.end, self.home) / 130) ** 6) if self.home else liking

    def _lane_point(self, along: float) -> Position:
        if along < 0 and self._has_turned:
            return point_on(self._behind, self._behind.length + along, LANE_OFFSET)
        for link in (self.link, *self._ahead):
            if along <= link.length:
                break
            along -= link.length
        return point_on(link, along, LANE_OFFSET)

    def _locate(self) -> None:
        self._plan()
        rear, front = self._lane_point(self.along - _HALF_CHORD), self._lane_point(self.along + _HALF_CHORD)
        east, north = offset(rear, front)
        self.position, self.heading = shifted(rear, east / 2, north / 2), bearing(rear, front)


def drive(cars: list[Car], seconds: float, stops: Iterable[tuple[RoadLink, float]]) -> None:
    """`stops` are the points at which traffic must wait just now."""
    limits: Limits = defaultdict(list)
    for link, along in stops:
        limits[link].append((along, 0.0))
    for car in cars:
        # A wreck is passed at a crawl, which the link's speed then shows.
        if car.crashed:
            limits[car.link] += ((car.along - metres, _PASSING_SPEED) for metres in _CRAWLED_POINTS)
        else:
            limits[car.link].append((car.along - _SPACING, car.speed))
    for car in cars:
        car.step(seconds, limits)
