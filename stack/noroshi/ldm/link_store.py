"""The link records that a station holds, and the choice of those that go into the next bundle."""

import functools
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import NamedTuple

from noroshi.config import LinksConfig
from noroshi.geo import Position, distance
from noroshi.ldm.link_queue import AtRandom, Held, LeastHeardFirst, LinkQueue, Order
from noroshi.wire.link_bundle import MAX_RECORDS, SLOT, LinkRecord, Origin

MAX_AGE = 900
_MAX_AGE_IN_SLOTS = MAX_AGE // SLOT
_SUPPRESSION = 10.0
_MAX_UNSENT = 64
# After a jump of position nothing may fit, and the store is then cleared over several bundles.
_MAX_TRIES = 32
_METRES_PER_STEP = 3.0
# One object for all equal numbers.
_shared = functools.lru_cache(maxsize=2 * _MAX_AGE_IN_SLOTS)(int)


class _Method(NamedTuple):
    bundle: int
    rest: float
    at_random: bool


_METHODS = {
    "least_heard": _Method(MAX_RECORDS, _SUPPRESSION, False),
    "both": _Method(3, _SUPPRESSION, True),
    "bundling": _Method(3, 0, True),
    "suppression": _Method(1, _SUPPRESSION, True),
    "naive": _Method(1, 0, True),
}


class LinkStore:
    """`now` is on the timers' clock, and `slot` is the current one by UTC."""

    def __init__(self, config: LinksConfig, random: Random) -> None:
        self.limit = config.max_records
        self.refused = 0
        self.evicted = 0
        self.changes = 0
        # Called with each record that is new here.
        self.listeners: list[Callable[[LinkRecord], None]] = []
        self._radius = config.radius
        self._method = _METHODS[config.method]
        self._new_order: Callable[[], Order] = (
            functools.partial(AtRandom, random) if self._method.at_random else LeastHeardFirst
        )
        self._held: dict[LinkRecord, Held] = {}
        self._by_slot: dict[int, dict[LinkRecord, None]] = {}
        self._all = LinkQueue(self._method.rest, self._new_order)
        self._by_end: dict[tuple[int, int], LinkQueue] = {}
        # A record of this station's own goes first both in a basic message and in a packet.
        self._unsent: tuple[deque[Held], ...] = deque(maxlen=_MAX_UNSENT), deque(maxlen=_MAX_UNSENT)
        self._serials = itertools.count()
        self._slot = 0

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[LinkRecord]:
        return iter(self._held)

    def counts(self) -> list[tuple[LinkRecord, int]]:
        return [(record, held.count) for record, held in self._held.items()]

    def add_own(self, record: LinkRecord, slot: int) -> None:
        if record not in self._held and (held := self._add(record, 0, -math.inf, slot, None)):
            for unsent in self._unsent:
                unsent.append(held)

    def hear(self, records: Iterable[LinkRecord], now: float, slot: int, here: Position | None) -> None:
        for record in records:
            if (held := self._held.get(record)) is not None:
                held.count += 1
                held.last = now
            else:
                self._add(record, 1, now, slot, here)

    def restore(self, record: LinkRecord, count: int, slot: int, here: Position | None) -> None:
        if record not in self._held:
            self._add(record, count, -math.inf, slot, here)

    def _add(
        self, record: LinkRecord, count: int, last: float, slot: int, here: Position | None
    ) -> Held | None:
        self.expire(slot)
        if not _is_current(record.slot, slot) or (here and distance(here, record.end) > self._radius):
            return None
        if len(self._held) >= self.limit:
            oldest = min(self._by_slot)
            if record.slot <= oldest and count:
                self.refused += 1
                return None
            self._remove(next(iter(self._by_slot[oldest])))
        held = self._held[record] = Held(record, count, last, next(self._serials), _shared(record.slot))
        self._by_slot.setdefault(record.slot, {})[record] = None
        self._all.add(held)
        if self._method.bundle > 1:
            if (end := (record.end_north, record.end_east)) not in self._by_end:
                self._by_end[end] = LinkQueue(self._method.rest, self._new_order)
            held.same_end = self._by_end[end]
            held.same_end.add(held)
        self.changes += 1
        for listener in self.listeners:
            listener(record)
        return held

    def expire(self, slot: int) -> None:
        if slot != self._slot:
            self._slot = slot
            for each in [each for each in self._by_slot if not _is_current(each, slot)]:
                for record in list(self._by_slot[each]):
                    self._remove(record)

    def _remove(self, record: LinkRecord) -> None:
        self._held.pop(record).is_stored = False
        del self._by_slot[record.slot][record]
        if not self._by_slot[record.slot]:
            del self._by_slot[record.slot]
        self._all.forget_one()
        if (queue := self._by_end.get(end := (record.end_north, record.end_east))) is not None:
            queue.forget_one()
            if not queue.size:
                del self._by_end[end]

    def choose(self, now: float, origin: Origin, in_packet: bool = False) -> list[LinkRecord]:
        """The next bundle's records, which now count as sent."""
        self.expire(origin.slot)
        first = self._first(now, origin, self._unsent[in_packet])
        if first is None:
            return []
        chosen, queue = [first], first.same_end
        if queue is not None and queue.size > 1:
            wanted = min(self._method.bundle, queue.size)
            for _ in range(_MAX_TRIES):
                if len(chosen) == wanted or (held := queue.take(now)) is None:
                    break
                if held not in chosen and held.slot <= origin.slot:
                    chosen.append(held)
                    held.count, held.last = held.count + 1, now
            queue.put_back()
        return [held.record for held in chosen]

    def _first(self, now: float, origin: Origin, unsent: deque[Held]) -> Held | None:
        while unsent:
            held = unsent.popleft()
            if held.is_stored and origin.fits(held.record):
                held.count, held.last = held.count + 1, now
                return held
        found = None
        for _ in range(_MAX_TRIES):
            if (taken := self._all.take(now)) is None:
                break
            if math.hypot(*origin.offsets(taken.record)) * _METRES_PER_STEP > self._radius:
                self._remove(taken.record)
            elif taken.slot <= origin.slot:
                found = taken
                found.count, found.last = found.count + 1, now
                break
        self._all.put_back()
        return found


def _is_current(made: int, slot: int) -> bool:
    """Another station's clock may be just ahead."""
    return -1 <= slot - made < _MAX_AGE_IN_SLOTS
