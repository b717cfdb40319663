"""Whether two vehicles' paths meet at a junction at the same time."""

import math
from collections import OrderedDict
from typing import NamedTuple

from noroshi.config import CrossingConfig
from noroshi.events import CollisionRisk
from noroshi.geo import Position, along_and_across, bearing, distance, travelled
from noroshi.wire.envelope import Trust, may_replace

LIMIT = 256
REPEAT_INTERVAL = 0.5
# Closer to parallel than 20 degrees, two paths are one road.
_MIN_SINE = math.sin(math.radians(20))
_JUNCTION_RADIUS = 30.0


class Course(NamedTuple):
    position: Position
    speed: float
    heading: float


class RiskWatch:
    def __init__(self, config: CrossingConfig) -> None:
        self._config = config
        # By station ID: when it was last warned of, and on how trusted a word.
        self._warned: OrderedDict[int, tuple[float, Trust]] = OrderedDict()

    def is_due(self, now: float, station_id: int, trust: Trust = "trusted") -> bool:
        """Anyone can use another's station ID, so a warning never holds back a more trusted one."""
        when, warned_trust = self._warned.get(station_id, (-math.inf, trust))
        return now - when >= REPEAT_INTERVAL or not may_replace(warned_trust, trust)

    def judge(
        self, now: float, station_id: int, mine: Course, theirs: Course, junction: Position, trust: Trust
    ) -> CollisionRisk | None:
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
        apart, direction = math.hypot(along, across), bearing(mine.position, theirs.position)
        return CollisionRisk(station_id, my_way / mine.speed, meeting, *theirs, apart, direction, trust)
