"""One road user: its filtered state in the unit's plane, and what was last said of it."""

import math
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from noroshi.messages.units import VULNERABLE, StationType
from noroshi.services.proxy.sensors import MAX_SPEED

# Spectral densities of acceleration, in m²/s³.
_AGILITY_OF_VEHICLES, _AGILITY_OF_PEOPLE = 1.5, 0.5
_UNKNOWN_VELOCITY = 30.0**2
# Beyond this many standard deviations the model is wrong, not the sensor.
_SURPRISE = 4.0
_SIGHTINGS_KEPT = 24
# Slower than this, a velocity that comes from positions is mostly noise.
_STANDING, _STANDING_AT_MOST = 0.35, 0.7


class State(NamedTuple):
    """As a receiver is told it. Without a speed and a heading the velocity is zero."""

    time: float
    x: float
    y: float
    vx: float
    vy: float
    speed: float | None
    heading: float | None

    def at(self, time: float) -> tuple[float, float]:
        elapsed = time - self.time
        return self.x + self.vx * elapsed, self.y + self.vy * elapsed


def state_of(time: float, x: float, y: float, speed: float | None, heading: float | None) -> State:
    if not speed or heading is None:
        return State(time, x, y, 0.0, 0.0, speed, heading)
    radians = math.radians(heading)
    return State(time, x, y, speed * math.sin(radians), speed * math.cos(radians), speed, heading)


class Filter:
    """A constant-velocity Kalman filter. Both axes have the same noise, so they share one covariance."""

    __slots__ = ("_pp", "_pv", "_sightings", "_vv", "_vx", "_vy", "state", "variance")

    def __init__(self, seen: State, noise: float, earlier: State | None = None) -> None:
        """`earlier` lends its velocity to a first sighting that has none."""
        self.variance = noise * noise
        # The time, x and y of each in a row. As objects, those of a full table would take 50 MiB.
        self._sightings = array("d", seen[:3])
        if seen.speed is None and earlier is not None:
            seen = earlier._replace(time=seen.time, x=seen.x, y=seen.y)
        self._start(seen)

    def _start(self, seen: State) -> None:
        self.state, self._vx, self._vy = seen, seen.vx, seen.vy
        self._pp, self._pv = self.variance, 0.0
        self._vv = 1.0 if has_velocity(seen) else _UNKNOWN_VELOCITY

    def spread(self, time: float) -> float:
        """The standard deviation, on each axis, of where the next sighting will lie."""
        dt = abs(time - self.state.time)
        return math.sqrt(
            self._pp + dt * (2 * self._pv + dt * (self._vv + dt * _AGILITY_OF_VEHICLES / 3)) + self.variance
        )

    @property
    def velocity_spread(self) -> float:
        return math.sqrt(self._vv)

    def velocity_at(self, time: float, window: float) -> tuple[float, float, float] | None:
        """In hindsight, which has no lag: east, north and their standard deviation, by a line through the
        sightings within `window` of `time`.
        """
        numbers = iter(self._sightings)
        near = [each for each in zip(numbers, numbers, numbers, strict=True) if abs(each[0] - time) <= window]
        if len(near) < 3 or abs((middle := sum(each[0] for each in near) / len(near)) - time) > window / 4:
            return None
        east = north = squares = 0.0
        for when, x, y in near:
            lever = when - middle
            east, north, squares = east + lever * x, north + lever * y, squares + lever * lever
        return (
            (east / squares, north / squares, math.sqrt(self.variance / squares)) if squares > 1e-4 else None
        )

    def update(self, seen: State, kind: StationType) -> None:
        self._sightings = self._sightings[3 - 3 * _SIGHTINGS_KEPT :] + array("d", seen[:3])
        last, dt = self.state, seen.time - self.state.time
        agility = _AGILITY_OF_PEOPLE if kind in VULNERABLE else _AGILITY_OF_VEHICLES
        vx, vy = self._vx, self._vy
        if stated := has_velocity(seen):
            vx, vy = (vx + seen.vx) / 2, (vy + seen.vy) / 2
        x, y = last.x + vx * dt, last.y + vy * dt
        dx, dy = seen.x - x, seen.y - y
        pp = self._pp + dt * (2 * self._pv + dt * (self._vv + dt * agility / 3))
        pv, vv = self._pv + dt * (self._vv + dt * agility / 2), self._vv + dt * agility
        if (excess := (dx * dx + dy * dy) / (_SURPRISE**2 * (pp + self.variance))) > 1:
            if stated or math.hypot(seen.x - last.x, seen.y - last.y) > MAX_SPEED * dt:
                self._start(seen)
                return
            pp, pv, vv = (each * excess * _SURPRISE for each in (pp, pv, vv))
        total = pp + self.variance
        gain, velocity_gain = pp / total, pv / total
        x, y = x + gain * dx, y + gain * dy
        self._pp, self._pv, self._vv = pp - gain * pp, pv - gain * pv, vv - velocity_gain * pv
        if stated:
            self._vx, self._vy, self._pv, self._vv = seen.vx, seen.vy, 0.0, 0.25
            self.state = State(seen.time, x, y, seen.vx, seen.vy, seen.speed, seen.heading)
            return
        self._vx, self._vy = vx + velocity_gain * dx, vy + velocity_gain * dy
        self.state = self._derived(seen, x, y)

    def _derived(self, seen: State, x: float, y: float) -> State:
        vx, vy = self._vx, self._vy
        speed = math.hypot(vx, vy)
        if speed < max(_STANDING, min(_STANDING_AT_MOST, self.velocity_spread)) and not seen.speed:
            heading = self.state.heading if seen.heading is None else seen.heading
            return State(seen.time, x, y, 0.0, 0.0, 0.0, heading)
        heading = math.degrees(math.atan2(vx, vy)) % 360
        if seen.speed is None and seen.heading is None and speed <= MAX_SPEED:
            return State(seen.time, x, y, vx, vy, speed, heading)
        speed = min(speed, MAX_SPEED) if seen.speed is None else seen.speed
        return state_of(seen.time, x, y, speed, heading if seen.heading is None else seen.heading)


def has_velocity(state: State) -> bool:
    return state.speed is not None and (state.heading is not None or not state.speed)


@dataclass(slots=True, eq=False)
class Track:
    station_id: int
    kind: StationType
    state: State
    born: float
    # Only while this unit's own sensors see it. The others are known from the backhaul.
    filter: Filter | None = None
    seen_by: dict[object, float] = field(default_factory=dict)  # when each sensor or peer last told of it
    sensed: float = -math.inf  # when one of this unit's own sensors last saw it
    alive: bool = True
    equipped: bool = False
    doubtful: bool = False  # a newcomer that may yet turn out to be equipped
    withdrawn_until: float = -math.inf
    sent: State | None = None
    sent_at: float = -math.inf

    def is_proxied(self, now: float) -> bool:
        return self.alive and not (self.equipped or self.doubtful) and now >= self.withdrawn_until

    def error(self) -> float:
        """How far from it receivers believe it to be."""
        if self.sent is None:
            return math.inf
        x, y = self.sent.at(self.state.time)
        return math.hypot(x - self.state.x, y - self.state.y)
