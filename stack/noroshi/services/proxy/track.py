"""One road user: its filtered state in the unit's plane, and what was last sent of it."""

import math
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from noroshi.messages.units import VULNERABLE, StationType
from noroshi.services.proxy.sensors import MAX_SPEED

# Spectral densities of acceleration.
_AGILITY_OF_VEHICLES = 1.5  # m²/s³
_AGILITY_OF_PEOPLE = 0.5  # m²/s³
_UNKNOWN_VELOCITY = 30.0**2  # m²/s², the variance before any is known
# Beyond this many standard deviations the model is wrong, not the sensor.
_SURPRISE = 4.0  # standard deviations
_SIGHTINGS_KEPT = 24  # sightings
# Slower than this, a velocity that comes from positions is mostly noise.
_STANDING = 0.35  # m/s
_STANDING_AT_MOST = 0.7  # m/s, however uncertain the velocity is


class MotionState(NamedTuple):
    """A road user's place and motion at one time, in metres and m/s east (x) and north (y).

    It is what receivers are sent, so without a speed and a heading the velocity is zero.
    """

    time: float
    x: float
    y: float
    vx: float
    vy: float
    speed: float | None
    heading: float | None

    def at(self, time: float) -> tuple[float, float]:
        """Return the point reached by `time` at constant velocity."""
        elapsed = time - self.time
        return self.x + self.vx * elapsed, self.y + self.vy * elapsed


def state_of(time: float, x: float, y: float, speed: float | None, heading: float | None) -> MotionState:
    """Make a state whose velocity follows from a speed in m/s and a heading in degrees."""
    if not speed or heading is None:
        return MotionState(time, x, y, 0.0, 0.0, speed, heading)
    radians = math.radians(heading)
    return MotionState(time, x, y, speed * math.sin(radians), speed * math.cos(radians), speed, heading)


class KalmanFilter:
    """A constant-velocity Kalman filter. Both axes have the same noise, so they share one covariance."""

    __slots__ = ("_pp", "_pv", "_sightings", "_vv", "_vx", "_vy", "state", "variance")

    def __init__(self, seen: MotionState, noise: float, earlier: MotionState | None = None) -> None:
        """Start from a first sighting, whose standard deviation is `noise` metres.

        `earlier` lends its velocity to a first sighting that has none.
        """
        self.variance = noise * noise
        # The time, x and y of each in a row. As objects, those of a full table would take 50 MiB.
        self._sightings = array("d", seen[:3])
        if seen.speed is None and earlier is not None:
            seen = earlier._replace(time=seen.time, x=seen.x, y=seen.y)
        self._start(seen)

    def _start(self, seen: MotionState) -> None:
        self.state = seen
        self._vx = seen.vx
        self._vy = seen.vy
        self._pp = self.variance
        self._pv = 0.0
        self._vv = 1.0 if has_velocity(seen) else _UNKNOWN_VELOCITY

    def spread(self, time: float) -> float:
        """Return the standard deviation of where a sighting at `time` will lie, in metres on each axis."""
        dt = abs(time - self.state.time)
        return math.sqrt(
            self._pp + dt * (2 * self._pv + dt * (self._vv + dt * _AGILITY_OF_VEHICLES / 3)) + self.variance
        )

    @property
    def velocity_spread(self) -> float:
        """The standard deviation of the velocity, in m/s on each axis."""
        return math.sqrt(self._vv)

    def velocity_at(self, time: float, window: float) -> tuple[float, float, float] | None:
        """Return the velocity at a past time: east, north and their standard deviation.

        It is fitted to the sightings within `window` seconds on both sides, so it has no lag. None if they
        are too few, or lie to one side.
        """
        numbers = iter(self._sightings)
        near = [each for each in zip(numbers, numbers, numbers, strict=True) if abs(each[0] - time) <= window]
        if len(near) < 3 or abs((middle := sum(each[0] for each in near) / len(near)) - time) > window / 4:
            return None
        east = 0.0
        north = 0.0
        squares = 0.0
        for when, x, y in near:
            lever = when - middle
            east += lever * x
            north += lever * y
            squares += lever * lever
        return (
            (east / squares, north / squares, math.sqrt(self.variance / squares)) if squares > 1e-4 else None
        )

    def update(self, seen: MotionState, kind: StationType) -> None:
        """Correct the state by a sighting. In the covariances, `p` is position and `v` is velocity."""
        self._sightings = self._sightings[3 - 3 * _SIGHTINGS_KEPT :] + array("d", seen[:3])
        last = self.state
        dt = seen.time - self.state.time
        agility = _AGILITY_OF_PEOPLE if kind in VULNERABLE else _AGILITY_OF_VEHICLES
        vx = self._vx
        vy = self._vy
        if is_velocity_given := has_velocity(seen):
            vx = (vx + seen.vx) / 2
            vy = (vy + seen.vy) / 2
        x = last.x + vx * dt
        y = last.y + vy * dt
        dx = seen.x - x
        dy = seen.y - y
        pp = self._pp + dt * (2 * self._pv + dt * (self._vv + dt * agility / 3))
        pv = self._pv + dt * (self._vv + dt * agility / 2)
        vv = self._vv + dt * agility
        if (excess := (dx * dx + dy * dy) / (_SURPRISE**2 * (pp + self.variance))) > 1:
            if is_velocity_given or math.hypot(seen.x - last.x, seen.y - last.y) > MAX_SPEED * dt:
                self._start(seen)
                return
            pp, pv, vv = (each * excess * _SURPRISE for each in (pp, pv, vv))
        total = pp + self.variance
        gain = pp / total
        velocity_gain = pv / total
        x += gain * dx
        y += gain * dy
        self._pp = pp - gain * pp
        self._pv = pv - gain * pv
        self._vv = vv - velocity_gain * pv
        if is_velocity_given:
            self._vx = seen.vx
            self._vy = seen.vy
            self._pv = 0.0
            self._vv = 0.25
            self.state = MotionState(seen.time, x, y, seen.vx, seen.vy, seen.speed, seen.heading)
            return
        self._vx = vx + velocity_gain * dx
        self._vy = vy + velocity_gain * dy
        self.state = self._derived(seen, x, y)

    def _derived(self, seen: MotionState, x: float, y: float) -> MotionState:
        """Return the state at a point, with the speed or heading that `seen` lacks taken from the filter."""
        vx = self._vx
        vy = self._vy
        speed = math.hypot(vx, vy)
        if speed < max(_STANDING, min(_STANDING_AT_MOST, self.velocity_spread)) and not seen.speed:
            heading = self.state.heading if seen.heading is None else seen.heading
            return MotionState(seen.time, x, y, 0.0, 0.0, 0.0, heading)
        heading = math.degrees(math.atan2(vx, vy)) % 360
        if seen.speed is None and seen.heading is None and speed <= MAX_SPEED:
            return MotionState(seen.time, x, y, vx, vy, speed, heading)
        speed = min(speed, MAX_SPEED) if seen.speed is None else seen.speed
        return state_of(seen.time, x, y, speed, heading if seen.heading is None else seen.heading)


def has_velocity(state: MotionState) -> bool:
    """Return whether the velocity is known: there is a speed, and a heading unless it is zero."""
    return state.speed is not None and (state.heading is not None or not state.speed)


@dataclass(slots=True, eq=False)
class Track:
    """A road user that this unit's sensors see or its peers report."""

    station_id: int
    kind: StationType
    state: MotionState
    born: float
    # Only while this unit's own sensors see it. The others are known from the backhaul.
    filter: KalmanFilter | None = None
    seen_by: dict[object, float] = field(default_factory=dict)  # when each sensor or peer last reported it
    sensed: float = -math.inf  # when one of this unit's own sensors last saw it
    alive: bool = True
    equipped: bool = False
    doubtful: bool = False  # a newcomer that may yet turn out to be equipped
    withdrawn_until: float = -math.inf
    sent: MotionState | None = None
    sent_at: float = -math.inf

    def is_proxied(self, now: float) -> bool:
        """Return whether this unit should be sending messages for the road user now."""
        return self.alive and not (self.equipped or self.doubtful) and now >= self.withdrawn_until

    def error(self) -> float:
        """Return the metres between it and where receivers predict it; infinite if it was never sent."""
        if self.sent is None:
            return math.inf
        x, y = self.sent.at(self.state.time)
        return math.hypot(x - self.state.x, y - self.state.y)
