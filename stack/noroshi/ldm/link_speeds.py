"""Layer 3: each link's current speed, from its newest records of the highest trust."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from noroshi.geo import Position, distance
from noroshi.ldm.link_bundles import MAX_AGE
from noroshi.ldm.link_queue import HeldRecord
from noroshi.ldm.plausibility import is_farther
from noroshi.ldm.road_links import RoadLink
from noroshi.ldm.roads import RoadMap
from noroshi.ldm.table import Entry, SharedTableState, Table
from noroshi.runtime.admission import OWN, Standing
from noroshi.wire.envelope import TRUST_RANK, may_replace
from noroshi.wire.link_bundle import TOP_SPEED, LinkRecord

_KEPT_RECORDS = 16  # records for each link
_HALF_LIFE = 60.0  # seconds
# Between two maps' ideas of one junction, where this station has no map to go by.
_SAME_END = 10.0  # metres
_MAX_COMPARED = 32  # links
_MAX_CACHED_ENDS = 4096  # pairs of end points


@dataclass(slots=True, kw_only=True, eq=False)
class LinkSpeed(Entry):
    """The speed on one link, with the records that it comes from. Its position is the link's end."""

    key: tuple[Position, Position]
    link: RoadLink | None  # on this station's own map
    held: tuple[HeldRecord, ...] = ()  # its records with their sources, oldest first

    @property
    def measured(self) -> float:
        """The time of the newest record, on the timers' clock."""
        return self.expires - MAX_AGE

    @property
    def records(self) -> list[LinkRecord]:
        """Its records, oldest first."""
        return [each.record for each in self.held]

    @property
    def standing(self) -> Standing:
        """The standing of its newest record's source, unless this station has measured it."""
        return OWN if self.own else self.held[-1].source.standing

    @property
    def places(self) -> int:
        """One place for each record. A link keeps its records even when the store has given them up."""
        return len(self.held)

    def relevance(self, here: Position | None) -> float:
        """Return when the speed was measured: the newer, the more it matters in a full table."""
        return self.measured

    def set_records(self, held: Sequence[HeldRecord], clock_offset: float) -> None:
        """Take these records, and their trust and expiry. `clock_offset` is the timers' clock less UTC."""
        self.held = tuple(held)
        self.trust = max((each.source.trust for each in held), key=TRUST_RANK.__getitem__)
        self.own = any(each.source.own for each in held)
        self.expires = held[-1].record.time + clock_offset + MAX_AGE

    @property
    def start(self) -> Position:
        """The point at which the link begins."""
        return self.key[0]

    @property
    def end(self) -> Position:
        """The point at which the link ends."""
        return self.key[1]

    @property
    def length(self) -> float:
        """The metres along the road, or in a straight line if the link is not on this station's map."""
        return self.link.length if self.link else distance(*self.key)

    @property
    def speed(self) -> float:
        """The mean of the records, each counting half as much for every minute before the newest."""
        records = self.records
        weights = [0.5 ** ((records[-1].time - each.time) / _HALF_LIFE) for each in records]
        return sum(each.speed * weight for each, weight in zip(records, weights, strict=True)) / sum(weights)

    @property
    def is_at_least(self) -> bool:
        """Whether the newest record has the top code, which means that speed or faster."""
        return self.held[-1].record.speed_code == TOP_SPEED


class LinkSpeeds(Table[LinkSpeed]):
    """The table of link speeds, keyed by each link's start and end."""

    def __init__(self, limit: int, table_state: SharedTableState, roads: RoadMap) -> None:
        super().__init__("links", limit, table_state)
        # Called with a link whenever it gets a new record.
        self.listeners: list[Callable[[LinkSpeed], None]] = []
        # Finding a link on the map is much of what a record costs.
        self._on_map = functools.lru_cache(_MAX_CACHED_ENDS)(lambda start, end: roads.links.find(start, end))

    def add(self, new: HeldRecord, now: float, utc: float) -> None:
        """Add a record to its link, unless that has a more trusted one. This station's own always count."""
        entry = self._entry_for(new.record.start, new.record.end)
        # After a step of the clock, the old records are from another time.
        held = [
            each for each in entry.held if abs(utc - each.record.time) < MAX_AGE and each.record != new.record
        ]
        held.append(new)
        trust = max((each.source.trust for each in held), key=TRUST_RANK.__getitem__)
        if not (new.source.own or may_replace(new.source.trust, trust)):
            return
        held = [each for each in held if each.source.own or may_replace(each.source.trust, trust)]
        held.sort(key=lambda each: each.slot)
        if entry.link is None and entry.held and not may_replace(entry.trust, trust):
            # Even its ends are the word of a less trusted sender.
            self.remove(entry)
            entry = _off_the_map(new.record.start, new.record.end)
        before = entry.held
        # In a full table, it may have to give up its oldest record for the new one.
        has_grown = 0 < len(before) < len(held)
        sizes = (_KEPT_RECORDS, len(before)) if has_grown else (_KEPT_RECORDS,)
        for most in sizes:
            entry.set_records(held[-most:], now - utc)
            if self.put(entry):
                entry.heard = now
                for listener in self.listeners:
                    listener(entry)
                return

    def _entry_for(self, start: Position, end: Position) -> LinkSpeed:
        """Return the stored entry of the link with about these ends, or else a new one."""
        if (link := self._on_map(start, end)) is not None:
            key = link.start, link.end
            return self.get(key) or LinkSpeed(key=key, position=link.end, link=link)
        if (entry := self.get((start, end))) is not None:
            return entry
        # A link shorter than the tolerance must not be taken for its own reverse.
        slack = min(_SAME_END, distance(start, end) / 3)
        alike = (
            entry
            for entry in itertools.islice(self.around(end, slack), _MAX_COMPARED)
            if not (is_farther(entry.start, start, slack) or is_farther(entry.end, end, slack))
        )
        return max(alike, key=lambda entry: TRUST_RANK[entry.trust], default=None) or _off_the_map(start, end)


def _off_the_map(start: Position, end: Position) -> LinkSpeed:
    return LinkSpeed(key=(start, end), position=end, link=None)
