"""Which link record is sent next. No operation looks at every record."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

from noroshi.wire.link_bundle import LinkRecord

_SLOT_BITS = _SERIAL_BITS = 40
_SPARE_ITEMS = 16


@dataclass(slots=True, eq=False)
class Held:
    record: LinkRecord
    count: int  # how often it was sent or heard
    last: float  # and when
    serial: int
    is_stored: bool = True


class LinkQueue:
    """Records in the order of a rank, with those sent or heard in the last `rest` seconds behind the others.

    Hearing a record changes only its `Held`, and the heaps learn of that when it comes to their top.
    """

    def __init__(self, rest: float, draw: Callable[[float], float] | None) -> None:
        """Least heard first and the youngest on a tie; or at random, given an exponential `draw`."""
        self.size = 0
        self._rest = rest
        self._draw = draw
        # The winner of a race of exponential clocks is uniform among all who run, whenever each joined.
        self._clock = 0.0
        self._ready: list[tuple[float, Held]] = []
        self._resting: list[tuple[float, int, Held]] = []

    def add(self, held: Held) -> None:
        self.size += 1
        self.put_back(held)

    def put_back(self, held: Held) -> None:
        if self._rest:
            heapq.heappush(self._resting, (held.last, held.serial, held))
        else:
            heapq.heappush(self._ready, (self._rank(held), held))

    def forget_one(self) -> None:
        """One of its records is no longer stored."""
        self.size -= 1
        if len(self._ready) + len(self._resting) > 2 * self.size + _SPARE_ITEMS:
            self._ready = [item for item in self._ready if item[1].is_stored]
            self._resting = [item for item in self._resting if item[2].is_stored]
            heapq.heapify(self._ready)
            heapq.heapify(self._resting)

    def take(self, now: float) -> Held | None:
        """The next record, which is out of the queue until it is put back."""
        ready, resting, rested = self._ready, self._resting, now - self._rest
        while resting and resting[0][0] <= rested:
            held = heapq.heappop(resting)[2]
            if held.last > rested:
                heapq.heappush(resting, (held.last, held.serial, held))
            elif held.is_stored:
                heapq.heappush(ready, (self._rank(held), held))
        while ready:
            rank, held = heapq.heappop(ready)
            if not held.is_stored:
                continue
            if self._rest and held.last > rested:
                heapq.heappush(resting, (held.last, held.serial, held))
            elif self._draw:
                self._clock = rank
                return held
            elif rank != (current := self._rank(held)):
                heapq.heappush(ready, (current, held))
            else:
                return held
        # All are suppressed, so the one that has rested longest goes.
        while resting:
            last, serial, held = heapq.heappop(resting)
            if held.is_stored and held.last == last:
                return held
            if held.is_stored:
                heapq.heappush(resting, (held.last, serial, held))
        return None

    def _rank(self, held: Held) -> float:
        if self._draw:
            return self._clock + self._draw(1.0)
        return ((held.count << _SLOT_BITS) - held.record.slot << _SERIAL_BITS) + held.serial
