"""Layer 3: each link's current speed, from its newest records."""

import bisect
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from noroshi.geo import Position, distance
from noroshi.ldm.link_store import MAX_AGE
from noroshi.ldm.road_links import RoadLink
from noroshi.ldm.roads import RoadMap
from noroshi.ldm.table import Agenda, Entry, Table
from noroshi.wire.link_bundle import TOP_SPEED, LinkRecord

_KEPT_RECORDS = 16
_HALF_LIFE = 60.0
# Between two maps' ideas of one junction, where this station has no map to go by.
_SAME_END = 10.0
_MAX_COMPARED = 32
_MAX_SPELLINGS = 4096


@dataclass(slots=True, kw_only=True, eq=False)
class LinkSpeed(Entry):
    """Its position is the link's end."""

    key: tuple[Position, Position]
    link: RoadLink | None  # on this station's own map
    records: list[LinkRecord] = field(default_factory=list)  # oldest first
    measured: float = 0.0  # when the newest was, on the timers' clock

    @property
    def start(self) -> Position:
        return self.key[0]

    @property
    def end(self) -> Position:
        return self.key[1]

    @property
    def length(self) -> float:
        return self.link.length if self.link else distance(*self.key)

    @property
    def speed(self) -> float:
        """The mean of the records, each counting half as much for every minute before the newest."""
        weights = [0.5 ** ((self.records[-1].time - each.time) / _HALF_LIFE) for each in self.records]
        return sum(each.speed * weight for each, weight in zip(self.records, weights, strict=True)) / sum(
            weights
        )

    @property
    def is_at_least(self) -> bool:
        """The newest record has the top code, which means that speed or faster."""
        return self.records[-1].speed_code == TOP_SPEED


class LinkSpeeds(Table[LinkSpeed]):
    def __init__(self, limit: int, agenda: Agenda, roads: RoadMap) -> None:
        super().__init__("links", limit, agenda)
        # Called with a link whenever it gets a new record.
        self.listeners: list[Callable[[LinkSpeed], None]] = []
        self._roads = roads
        self._spellings: dict[tuple[int, int, int, int], LinkSpeed] = {}

    def add(self, record: LinkRecord, now: float, utc: float) -> None:
        spelling = record.end_north, record.end_east, record.start_north, record.start_east
        entry = self._spellings.get(spelling)
        if entry is None or self.get(entry.key) is not entry:
            if len(self._spellings) >= _MAX_SPELLINGS:
                self._spellings.clear()
            entry = self._spellings[spelling] = self._entry_for(record.start, record.end)
        # After a step of the clock, the old records are from another time.
        kept = [each for each in entry.records if abs(utc - each.time) < MAX_AGE and each != record]
        bisect.insort(kept, record, key=lambda each: each.slot)
        entry.records = kept[-_KEPT_RECORDS:]
        entry.heard, entry.measured = now, now - (utc - kept[-1].time)
        entry.expires = entry.measured + MAX_AGE
        if self.put(entry):
            for listener in self.listeners:
                listener(entry)

    def _entry_for(self, start: Position, end: Position) -> LinkSpeed:
        if (link := self._roads.links.find(start, end)) is not None:
            key = link.start, link.end
            return self.get(key) or LinkSpeed(key=key, position=link.end, link=link)
        # A link shorter than the tolerance must not be taken for its own reverse.
        slack = min(_SAME_END, distance(start, end) / 3)
        for entry in itertools.islice(self.nearest(end), _MAX_COMPARED):
            if distance(entry.end, end) > slack:
                break
            if distance(entry.start, start) <= slack:
                return entry
        return self.get((start, end)) or LinkSpeed(key=(start, end), position=end, link=None)
