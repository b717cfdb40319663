"""Collision risk: whether two vehicles' paths meet at a junction at the same time."""

import math
from collections import OrderedDict
from typing import NamedTuple

from noroshi.toolkit import (
    CollisionRisk,
    CrossingConfig,
    Position,
    Trust,
    along_and_across,
    bearing,
    distance,
    may_replace,
    travelled,
)

LIMIT = 256  # stations whose last warning is remembered
REPEAT_INTERVAL = 0.5  # seconds between warnings of one station
# Closer to parallel than 20 degrees, two paths are one road.
_MIN_SINE = math.sin(math.radians(20))
_JUNCTION_RADIUS = 30.0  # metres from the junction within which the paths must meet


class Course(NamedTuple):
    """A vehicle's position, its speed in m/s and its heading in degrees."""

    position: Position
    speed: float
    heading: float


class RiskWatch:
    """The assessment of collision risks, which limits how often each station is warned of."""

    def __init__(self, config: CrossingConfig) -> None:
        self._config = config
        # By station ID: when it was last warned of, and how trusted its message was.
        self._warned: OrderedDict[int, tuple[float, Trust]] = OrderedDict()

    def is_due(self, now: float, station_id: int, trust: Trust = "trusted") -> bool:
        """Return whether a station may be warned of again.

        Anyone can use another's station ID, so a warning never holds back a more trusted one.
        """
        when, warned_trust = self._warned.get(station_id, (-math.inf, trust))
        return now - when >= REPEAT_INTERVAL or not may_replace(warned_trust, trust)

    def judge(
        self, now: float, station_id: int, mine: Course, theirs: Course, junction: Position, trust: Trust
    ) -> CollisionRisk | None:
        """Return the risk of colliding with a station at `junction`, or None if no warning is due."""
        if not self.is_due(now, station_id, trust):
            return None
        turn = math.radians(theirs.heading - mine.heading)
        if abs(math.sin(turn)) < _MIN_SINE:
            return None
        along, across = along_and_across(mine.position, mine.heading, theirs.position)
        their_way = -across / math.sin(turn)
        my_way = along + their_way * math.cos(turn)
        first, last = sorted((my_way / mine.speed, their_way / theirs.speed))
        if first < 0 or last - first > self._config.margin or first > self._config.warning_time:
            return None
        meeting = travelled(mine.position, mine.heading, my_way)
        if distance(meeting, junction) > _JUNCTION_RADIUS:
            return None
        self._warned[station_id] = now, trust
        self._warned.move_to_end(station_id)
        if len(self._warned) > LIMIT:
            self._warned.popitem(last=False)
        return CollisionRisk(
            station_id=station_id,
            time_to_collision=my_way / mine.speed,
            meeting_point=meeting,
            position=theirs.position,
            speed=theirs.speed,
            heading=theirs.heading,
            distance=math.hypot(along, across),
            bearing=bearing(mine.position, theirs.position),
            trust=trust,
        )
