"""A vehicle's track without the map: about one point a second, smoothed by a Kalman filter.

Both axes share their gains, so the filter can work in degrees and needs no plane to travel in.
"""

import itertools
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

from noroshi.toolkit import Fix, metres_per_degree, signed_angle

# Fixes are averaged over this long, so a fast receiver costs little more. A jittery 1 Hz one stays above it.
EPOCH = 0.75  # seconds
MAX_POINTS = 512  # points
# A fix this far from where the vehicle should be is not believed.
JUMP = 30.0  # metres
_SMOOTHED_POINTS = 6  # points that a later fix still corrects
_ACCELERATION = 5.0  # m²/s³, in town traffic
_UNKNOWN_SPEED = 20.0  # m/s, the standard deviation before any is measured
_MAX_SPEED = 100.0  # m/s
_SPEED_ERROR = 0.4  # m/s
_HEADING_ERROR = math.radians(4)  # radians
_FIRST_SCATTER = 25.0  # m², until it has been measured
_SCATTER_EPOCHS = 30  # epochs over which it is averaged
_LEAST_SCATTER = 0.5  # m²
# An error that drifts makes no scatter, yet measured velocities should still outweigh it.
_DRIFT = 2.0  # m²
_STANDING = 1.0  # m/s

_TIME = attrgetter("time")


@dataclass(slots=True)
class Point:
    """A point of the track, in degrees and degrees a second. Longitudes run on past 180°."""

    time: float
    lat: float
    lon: float
    lat_rate: float
    lon_rate: float


class Track:
    """The latest points of one trip, and the filter that makes them from fixes."""

    def __init__(self, now: float, fix: Fix) -> None:
        self.points: deque[Point] = deque(maxlen=MAX_POINTS)
        self.scale = metres_per_degree(fix.position.lat)
        # The variance of an epoch's position that is new each time, in m² on each axis.
        self.scatter = _FIRST_SCATTER
        self._filtered = Point(now, fix.position.lat, fix.position.lon, 0.0, 0.0)
        # Of position, of position with velocity, and of velocity.
        self._covariance = (JUMP**2, 0.0, _UNKNOWN_SPEED**2)
        self._recent: deque[tuple[Point, tuple[float, float, float, float]]] = deque(maxlen=_SMOOTHED_POINTS)
        self._measured: deque[tuple[float, float, float]] = deque(maxlen=3)
        self._epochs = 0
        self._fixes: list[tuple[float, Fix]] = []
        self._closed = -math.inf

    @property
    def speed_variance(self) -> float:
        """The variance of the latest velocity on each axis, in m²/s²."""
        return self._covariance[2]

    def distance(self, one: Point, other: Point) -> float:
        """Return the distance between two points in metres."""
        return math.hypot((one.lon - other.lon) * self.scale[0], (one.lat - other.lat) * self.scale[1])

    def velocity(self, point: Point) -> tuple[float, float]:
        """Return the velocity at a point in m/s, east and north."""
        return point.lon_rate * self.scale[0], point.lat_rate * self.scale[1]

    def at(self, time: float) -> Point:
        """Return the point at `time`, on a straight line between the two beside it."""
        index = bisect_left(self.points, time, 1, len(self.points) - 1, key=_TIME)
        before = self.points[index - 1]
        after = self.points[index]
        share = (time - before.time) / (after.time - before.time)
        lat = before.lat + share * (after.lat - before.lat)
        lon = before.lon + share * (after.lon - before.lon)
        return Point(time, lat, lon, after.lat_rate, after.lon_rate)

    def back_to(self, time: float) -> Iterator[Point]:
        """Yield the points from the latest back to the last one before `time`."""
        for point in reversed(self.points):
            yield point
            if point.time < time:
                return

    def has_stayed(self, radius: float, seconds: float) -> bool:
        """Return whether the last `seconds` of the track lie within `radius` metres of its end."""
        last = self.points[-1]
        first = bisect_left(self.points, last.time - seconds, key=_TIME) - 1
        if first < 0:
            return False
        return all(
            self.distance(point, last) <= radius for point in itertools.islice(self.points, first, None)
        )

    def is_plausible(self, now: float, fix: Fix) -> bool:
        """Return whether a fix lies near enough to where the vehicle should be by now."""
        last = self._filtered
        east, north = self.scale
        seconds = now - last.time
        error = math.hypot(
            signed_angle(fix.position.lon - last.lon - last.lon_rate * seconds) * east,
            (fix.position.lat - last.lat - last.lat_rate * seconds) * north,
        )
        return error <= JUMP + 3 * seconds * math.sqrt(self._covariance[2] + _ACCELERATION * seconds)

    def add(self, now: float, fix: Fix) -> bool:
        """Add a fix to the epoch, and return whether that made a new point."""
        self._fixes.append((now, fix))
        return now - self._closed >= EPOCH and self.close_epoch()

    def close_epoch(self) -> bool:
        """Make a point of the fixes since the last one, and return whether there were any."""
        fixes = self._fixes
        self._fixes = []
        if not fixes:
            return False
        self._closed = fixes[-1][0]
        last = self._filtered
        time = 0.0
        lat = 0.0
        lon = 0.0
        for now, fix in fixes:
            time += now / len(fixes)
            lat += fix.position.lat / len(fixes)
            lon += signed_angle(fix.position.lon - last.lon) / len(fixes)
        lon += last.lon
        self.scale = metres_per_degree(lat)
        self._measure_scatter(time, lat, lon)
        self._predict(time)
        has_velocity = self._correct_velocity([fix for _, fix in fixes])
        self._correct_position(lat, lon, self.scatter + (_DRIFT if has_velocity else _LEAST_SCATTER))
        new = self._filtered
        self.points.append(Point(time, new.lat, new.lon, new.lat_rate, new.lon_rate))
        self._smooth()
        return True

    def _measure_scatter(self, time: float, lat: float, lon: float) -> None:
        """Update `scatter` from how far each position lies off the line between its neighbours."""
        self._measured.append((time, lat, lon))
        if len(self._measured) == 3:
            before, middle, _ = self._measured
            share = (middle[0] - before[0]) / (time - before[0])
            east = (before[2] + share * (lon - before[2]) - middle[2]) * self.scale[0]
            north = (before[1] + share * (lat - before[1]) - middle[1]) * self.scale[1]
            variance = (east * east + north * north) / 2 / (1 + share**2 + (1 - share) ** 2)
            self._epochs = min(self._epochs + 1, _SCATTER_EPOCHS)
            self.scatter += (variance - self.scatter) / (self._epochs + 1)

    def _predict(self, time: float) -> None:
        """Move the filter on to `time`. In the covariances, `p` is position and `v` is velocity."""
        last = self._filtered
        pp, pv, vv = self._covariance
        dt = time - last.time
        new_pp = pp + dt * (2 * pv + dt * vv) + _ACCELERATION * dt**3 / 3
        new_pv = pv + dt * vv + _ACCELERATION * dt**2 / 2
        new_vv = vv + _ACCELERATION * dt
        if self.points:
            # Rauch, Tung and Striebel's gain, which carries a later correction back to the last point.
            determinant = new_pp * new_vv - new_pv * new_pv
            a = (pp + dt * pv) / determinant
            b = (pv + dt * vv) / determinant
            c = pv / determinant
            d = vv / determinant
            gain = (
                a * new_vv - c * new_pv,
                c * new_pp - a * new_pv,
                b * new_vv - d * new_pv,
                d * new_pp - b * new_pv,
            )
            self._recent.append((last, gain))
        self._covariance = new_pp, new_pv, new_vv
        self._filtered = Point(
            time, last.lat + last.lat_rate * dt, last.lon + last.lon_rate * dt, last.lat_rate, last.lon_rate
        )

    def _correct_velocity(self, fixes: list[Fix]) -> bool:
        """Correct the filter by the fixes' mean velocity, and return whether any of them had one."""
        state = self._filtered
        pp, pv, vv = self._covariance
        east_scale, north_scale = self.scale
        was_east = state.lon_rate * east_scale
        was_north = state.lat_rate * north_scale
        east = 0.0
        north = 0.0
        count = 0
        for fix in fixes:
            if fix.speed is None or not 0 <= fix.speed <= _MAX_SPEED:
                continue
            if fix.heading is not None and math.isfinite(fix.heading):
                east += fix.speed * math.sin(math.radians(fix.heading))
                north += fix.speed * math.cos(math.radians(fix.heading))
            elif fix.speed >= _STANDING:
                continue
            count += 1
        if not count:
            return False
        east = east / count
        north = north / count
        # A heading lags in a turn, by about as much as the turn changes it in half a second.
        speed = math.hypot(east, north)
        swerve = (east * was_north - north * was_east) / (math.hypot(was_east, was_north) + _STANDING)
        total = vv + _SPEED_ERROR**2 + (speed * _HEADING_ERROR) ** 2 + (swerve / 2) ** 2
        self._shift(north / north_scale - state.lat_rate, east / east_scale - state.lon_rate, pv, vv, total)
        self._covariance = pp - pv * pv / total, pv - pv * vv / total, vv - vv * vv / total
        return True

    def _correct_position(self, lat: float, lon: float, variance: float) -> None:
        pp, pv, vv = self._covariance
        total = pp + variance
        self._shift(lat - self._filtered.lat, lon - self._filtered.lon, pp, pv, total)
        self._covariance = pp - pp * pp / total, pv - pp * pv / total, vv - pv * pv / total

    def _shift(self, lat: float, lon: float, to_position: float, to_rate: float, total: float) -> None:
        """Apply an innovation in degrees, with the gains `to_position / total` and `to_rate / total`."""
        state = self._filtered
        state.lat += lat * to_position / total
        state.lon += lon * to_position / total
        state.lat_rate += lat * to_rate / total
        state.lon_rate += lon * to_rate / total

    def _smooth(self) -> None:
        """Carry the latest correction back through the recent points."""
        pairs = itertools.pairwise(reversed(self.points))
        for (filtered, (a, b, c, d)), (later, point) in zip(reversed(self._recent), pairs, strict=False):
            dt = later.time - point.time
            error = later.lat - filtered.lat - filtered.lat_rate * dt
            rate = later.lat_rate - filtered.lat_rate
            point.lat = filtered.lat + a * error + b * rate
            point.lat_rate = filtered.lat_rate + c * error + d * rate
            error = later.lon - filtered.lon - filtered.lon_rate * dt
            rate = later.lon_rate - filtered.lon_rate
            point.lon = filtered.lon + a * error + b * rate
            point.lon_rate = filtered.lon_rate + c * error + d * rate
