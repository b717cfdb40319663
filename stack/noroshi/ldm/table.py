"""A bounded table of things that have a place and expire: the store behind each changing layer."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from noroshi.geo import Area, Position, distance
from noroshi.ldm.expiry import ExpiryQueue
from noroshi.ldm.grid import Grid
from noroshi.runtime.admission import OWN, Admission, Crowding, Standing
from noroshi.wire.envelope import TRUST_RANK, Trust

# So many entries expire in one call, and so many wait for the grid, so that neither holds the loop.
_EXPIRED_AT_A_TIME = 128  # entries
_MAX_MOVED = 1024  # entries
# Relevance in seconds: what each second of having been heard earns, and what distance costs.
_CREDIT_PER_SECOND = 20.0  # seconds
_ESTABLISHED = 5.0  # seconds
_SECONDS_PER_DEGREE = 556.0  # seconds: one for each 200 m


@dataclass(slots=True, kw_only=True, eq=False)
class Entry:
    """The base of all that a table holds. Its times are in seconds on the timers' clock."""

    key: Hashable
    position: Position | None = None
    heard: float = 0.0
    expires: float = 0.0
    trust: Trust = "unsigned"
    author: bytes = b""  # of the packet that it came in
    own: bool = False  # it comes from this station
    next_check: float = field(default=math.inf, init=False, repr=False)  # set by its table alone

    @property
    def standing(self) -> Standing:
        """Its claim to a place in a full table."""
        return OWN if self.own else Standing(TRUST_RANK[self.trust], self.author)

    @property
    def places(self) -> int:
        """Its share of its table's limit. One that needs much more memory than others takes more."""
        return 1

    def relevance(self, here: Position | None) -> float:
        """Return how much it matters to a station at `here`. In a full table the least relevant goes."""
        if self.position is None:
            return -math.inf
        return -distance(here, self.position) if here else 0.0

    @property
    def shown(self) -> bool:
        """Whether queries give it. Some entries are kept only for the station's own use."""
        return True

    def position_at(self, now: float) -> Position | None:
        """Return where it is at `now`. One that moves is reckoned forward."""
        return self.position


@dataclass(slots=True, kw_only=True, eq=False)
class RepeatedEntry(Entry):
    """An entry whose sender keeps repeating it."""

    first_heard: float = 0.0
    discount: ClassVar[float] = 0.0  # seconds off the relevance of every entry of its kind

    def relevance(self, here: Position | None) -> float:
        """Return when it was last heard, with credit for being known and less for being far.

        One that has been heard for a while outranks any newcomer, whose address may be made up.
        """
        position = self.position
        if position is None:
            return -math.inf
        known_for = self.heard - self.first_heard
        credit = _CREDIT_PER_SECOND * (known_for if known_for < _ESTABLISHED else _ESTABLISHED)
        seconds = self.heard + credit - self.discount
        if here is None:
            return seconds
        # Roughly, since a full table asks this of several entries for each newcomer.
        east = ((position.lon - here.lon + 180) % 360 - 180) * math.cos(math.radians(here.lat))
        return seconds - math.hypot(east, position.lat - here.lat) * _SECONDS_PER_DEGREE


E = TypeVar("E", bound=Entry)


@dataclass(slots=True)
class SharedTableState:
    """The state that an LDM's tables share, so that a frame which leaves nothing to do asks none of them."""

    next_expiry: float = math.inf  # no table has anything to remove before this time
    watched: bool = False  # there has been a subscriber, so changes are collected
    here: Position | None = None  # this station's position
    crowding: Crowding = field(default_factory=Crowding)


class Table(Generic[E]):
    """A bounded store of entries by key, which expire and can be searched by position."""

    def __init__(self, name: str, limit: int, table_state: SharedTableState, drift: float = 0.0) -> None:
        """Start empty. `drift` is the most metres that an entry is reckoned from its stored position."""
        self.name = name
        self.limit = limit
        self.admission: Admission[Hashable] = Admission(
            name, limit, table_state.crowding, self._relevance_of, lambda key: self.remove(self._entries[key])
        )
        self.changed: dict[Hashable, E] = {}
        self._table_state = table_state
        self.drift = drift
        self._entries: dict[Hashable, E] = {}
        self.get: Callable[[Hashable], E | None] = self._entries.get
        self._grid: Grid[Hashable] = Grid()
        # An entry usually moves many times between two searches, so the grid hears of it only before one.
        self._moved: dict[Hashable, E] = {}
        # Hearing from an entry only moves its `expires`; the heap learns of that when the old time comes.
        self._expiries = ExpiryQueue(limit, self._is_due_at)
        # While `expire` has more to do, the entries that ended by this time are stored but not seen.
        self._overdue: float | None = None

    @property
    def refused(self) -> int:
        """The number of entries that found no place."""
        return self.admission.refused

    @property
    def evicted(self) -> int:
        """The number of entries that lost their place to another."""
        return self.admission.evicted

    def __len__(self) -> int:
        if (overdue := self._overdue) is None:
            return len(self._entries)
        return sum(entry.expires > overdue for entry in self._entries.values())

    def __getitem__(self, key: Hashable) -> E:
        return self._entries[key]

    def __iter__(self) -> Iterator[E]:
        return (entry for entry in self._current(self._entries.values()) if entry.shown)

    def stored_keys(self) -> list[Hashable]:
        """Return the keys of `stored_entries`."""
        return list(self._entries)

    def stored_entries(self) -> list[E]:
        """Return a quick copy of all that is stored, even what is not shown or has just expired."""
        return list(self._entries.values())

    def _current(self, entries: Iterable[E]) -> Iterator[E]:
        if (overdue := self._overdue) is None:
            return iter(entries)
        return (entry for entry in entries if entry.expires > overdue)

    def _get_current(self, key: Hashable) -> E | None:
        entry = self._entries.get(key)
        return None if entry is None or self._is_overdue(entry) else entry

    def _is_overdue(self, entry: E) -> bool:
        return self._overdue is not None and entry.expires <= self._overdue

    def put(self, entry: E, changed: bool = True) -> bool:
        """Store or refresh an entry, and say whether it has a place."""
        key = entry.key
        known = self._entries.get(key)
        if known is not None and known is not entry and self._is_overdue(known):
            self.remove(known)
            known = None
        here = self._table_state.here
        if not self.admission.admit(key, entry.standing, lambda: entry.relevance(here), entry.places):
            return False
        self._entries[key] = entry
        if known is None or entry.expires < known.next_check:
            self._schedule(entry)
        else:
            entry.next_check = known.next_check
        if changed:
            self._note_change(entry)
        return True

    def _note_change(self, entry: E) -> None:
        moved = self._moved
        if len(moved) < _MAX_MOVED or entry.key in moved:
            moved[entry.key] = entry
        else:
            self._grid.put(entry.key, entry.position)
        if self._table_state.watched:
            self.changed[entry.key] = entry

    def _relevance_of(self, key: Hashable) -> float:
        return self._entries[key].relevance(self._table_state.here)

    def within(self, area: Area, now: float) -> list[E]:
        """Return the entries that are in the area now, by dead reckoning."""
        nearby = self.around(area.centre, area.reach + self.drift)
        return [entry for entry in nearby if entry.shown and lies_in(entry, area, now)]

    def around(self, position: Position, radius: float) -> Iterator[E]:
        """Yield entries as `nearest` does, up to `radius` metres and perhaps a little beyond."""
        return self._current(map(self._entries.__getitem__, self._current_grid().around(position, radius)))

    def nearest(self, position: Position) -> Iterator[E]:
        """Yield the entries, nearest stored position first. The table must not change meanwhile."""
        return self._current(map(self._entries.__getitem__, self._current_grid().nearest(position)))

    def _current_grid(self) -> Grid[Hashable]:
        while self._moved:
            key, entry = self._moved.popitem()
            self._grid.put(key, entry.position)
        return self._grid

    def next_expiry(self) -> float:
        """Return when `expire` next has something to do, or infinity."""
        return self._expiries.next_due()

    def expire(self, now: float) -> None:
        """Remove what has ended. Of very many, the rest are hidden, and `next_expiry` stays in the past."""
        for _ in range(_EXPIRED_AT_A_TIME):
            if self._expiries.next_due() > now:
                break
            if (key := self._expiries.pop()) is not None:
                entry = self._entries[key]
                if entry.expires > now:
                    self._schedule(entry)
                else:
                    self.remove(entry)
        is_behind = self._expiries.next_due() <= now
        self._overdue = now if is_behind else None
        self.get = self._get_current if is_behind else self._entries.get

    def _is_due_at(self, key: Hashable, when: float) -> bool:
        entry = self._entries.get(key)
        return entry is not None and entry.next_check == when

    def remove(self, entry: E) -> None:
        """Remove a stored entry, and free its place."""
        del self._entries[entry.key]
        self.admission.release(entry.key)
        self._moved.pop(entry.key, None)
        self._grid.put(entry.key, None)
        if self._table_state.watched:
            self.changed[entry.key] = entry

    def _schedule(self, entry: E) -> None:
        entry.next_check = entry.expires
        self._table_state.next_expiry = min(self._table_state.next_expiry, entry.expires)
        self._expiries.push(entry.expires, entry.key)


def lies_in(entry: Entry, area: Area, now: float) -> bool:
    """Say whether an entry is in the area at `now`, by dead reckoning."""
    position = entry.position_at(now)
    return position is not None and area.contains(position)
