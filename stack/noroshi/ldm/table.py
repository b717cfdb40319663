"""A bounded table of things that have a place and expire: the store behind each changing layer."""

import heapq
import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from noroshi.admission import OWN, Admission, Crowding, Standing
from noroshi.geo import Area, Position, distance
from noroshi.ldm.grid import Grid
from noroshi.wire.envelope import TRUST_RANK, Trust


@dataclass(slots=True, kw_only=True, eq=False)
class Entry:
    key: Hashable
    position: Position | None = None
    heard: float = 0.0
    expires: float = 0.0
    trust: Trust = "unsigned"
    author: bytes = b""  # of the packet that it came in
    own: bool = False

    @property
    def standing(self) -> Standing:
        return OWN if self.own else Standing(TRUST_RANK[self.trust], self.author)

    def relevance(self, here: Position | None) -> float:
        """How much it matters to a station there. In a full table the least relevant goes first."""
        if self.position is None:
            return -math.inf
        return -distance(here, self.position) if here else 0.0

    @property
    def shown(self) -> bool:
        """Some entries are kept for the station's own use, and queries pass them over."""
        return True

    def position_at(self, now: float) -> Position | None:
        return self.position


E = TypeVar("E", bound=Entry)


@dataclass(slots=True)
class Agenda:
    """Shared by an LDM's tables, so that a frame which leaves nothing to do need not ask each of them."""

    next_expiry: float = math.inf
    watched: bool = False
    here: Position | None = None
    crowding: Crowding = field(default_factory=Crowding)


class Table(Generic[E]):
    def __init__(self, name: str, limit: int, agenda: Agenda, drift: float = 0.0) -> None:
        """`drift` is the farthest that an entry can be reckoned from its stored position."""
        self.name = name
        self.limit = limit
        self.admission: Admission[Hashable] = Admission(
            name, limit, agenda.crowding, self._relevance_of, lambda key: self.remove(self._entries[key])
        )
        self.changed: dict[Hashable, E] = {}
        self._agenda = agenda
        self._drift = drift
        self._entries: dict[Hashable, E] = {}
        self.get = self._entries.get
        self._grid: Grid[Hashable] = Grid()
        # An entry usually moves many times between two searches, so the grid hears of it only before one.
        self._moved: dict[Hashable, E] = {}
        # Hearing from an entry only moves its `expires`; the heap learns of that when the old time comes.
        self._heap: list[tuple[float, int, Hashable]] = []
        self._scheduled: dict[Hashable, float] = {}
        self._order = itertools.count()

    @property
    def refused(self) -> int:
        return self.admission.refused

    @property
    def evicted(self) -> int:
        return self.admission.evicted

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, key: Hashable) -> E:
        return self._entries[key]

    def __iter__(self) -> Iterator[E]:
        return (entry for entry in self._entries.values() if entry.shown)

    def put(self, entry: E, changed: bool = True) -> bool:
        """Store or refresh an entry, and say whether it has a place."""
        key = entry.key
        if not self.admission.admit(key, entry.standing, lambda: entry.relevance(self._agenda.here)):
            return False
        scheduled = self._scheduled.get(key)
        self._entries[key] = entry
        if scheduled is None or entry.expires < scheduled:
            self._schedule(entry)
        if changed:
            self._moved[key] = entry
            if self._agenda.watched:
                self.changed[key] = entry
        return True

    def _relevance_of(self, key: Hashable) -> float:
        return self._entries[key].relevance(self._agenda.here)

    def within(self, area: Area, now: float) -> list[E]:
        """The entries that are in the area now, by dead reckoning."""
        nearby = (
            self._entries[key] for key in self._current_grid().around(area.centre, area.reach + self._drift)
        )
        return [entry for entry in nearby if entry.shown and lies_in(entry, area, now)]

    def nearest(self, position: Position) -> Iterator[E]:
        """Entries in order of their stored position's distance. The table must not change meanwhile."""
        return (self._entries[key] for key in self._current_grid().nearest(position))

    def _current_grid(self) -> Grid[Hashable]:
        while self._moved:
            key, entry = self._moved.popitem()
            self._grid.put(key, entry.position)
        return self._grid

    def next_expiry(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def expire(self, now: float) -> None:
        while self._heap and self._heap[0][0] <= now:
            when, _, key = heapq.heappop(self._heap)
            if self._scheduled.get(key) != when:
                continue
            entry = self._entries[key]
            if entry.expires > now:
                self._schedule(entry)
            else:
                self.remove(entry)

    def remove(self, entry: E) -> None:
        del self._entries[entry.key], self._scheduled[entry.key]
        self.admission.release(entry.key)
        self._moved.pop(entry.key, None)
        self._grid.put(entry.key, None)
        if self._agenda.watched:
            self.changed[entry.key] = entry

    def _schedule(self, entry: E) -> None:
        self._scheduled[entry.key] = entry.expires
        self._agenda.next_expiry = min(self._agenda.next_expiry, entry.expires)
        heapq.heappush(self._heap, (entry.expires, next(self._order), entry.key))
        # Lifetimes that keep shrinking leave dead heap items behind.
        if len(self._heap) > 2 * self.limit:
            self._heap = sorted((when, next(self._order), key) for key, when in self._scheduled.items())


def lies_in(entry: Entry, area: Area, now: float) -> bool:
    position = entry.position_at(now)
    return position is not None and area.contains(position)
