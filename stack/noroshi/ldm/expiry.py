"""The times at which a table must next look at its entries."""

import heapq
import itertools
import math
from collections.abc import Callable, Hashable

# When, a serial number, and the entry's key.
_Deadline = tuple[float, int, Hashable]

_SIFTED_AT_A_TIME = 8  # items
_SPARE_ITEMS = 2  # items


class ExpiryQueue:
    """A heap in which an item that no longer holds is left lying, and is cleared out a few at a time."""

    def __init__(self, limit: int, holds: Callable[[Hashable, float], bool]) -> None:
        """Start empty.

        `limit` is the table's. `holds` says whether the entry of a key is still due at that time.
        """
        self._longest = limit + limit // 4 + _SPARE_ITEMS
        self._holds = holds
        self._heap: list[_Deadline] = []
        # The former heap, while the items that hold are being moved out of it.
        self._former: list[_Deadline] = []
        self._order = itertools.count()

    def __len__(self) -> int:
        return len(self._heap) + len(self._former)

    def push(self, when: float, key: Hashable) -> None:
        """Note that the entry of `key` is due at `when`."""
        heapq.heappush(self._heap, (when, next(self._order), key))
        if self._former:
            self._sift()
        elif len(self._heap) > self._longest:
            self._former = self._heap
            self._heap = []

    def _sift(self) -> None:
        """Move the last few items out of the former heap, and keep those that hold."""
        # A heap that loses its last items is still a heap.
        for item in self._former[-_SIFTED_AT_A_TIME:]:
            if self._holds(item[2], item[0]):
                heapq.heappush(self._heap, item)
        del self._former[-_SIFTED_AT_A_TIME:]

    def _first(self) -> list[_Deadline]:
        """Return the heap that has the earliest item."""
        is_former_first = self._former and (not self._heap or self._former[0] < self._heap[0])
        return self._former if is_former_first else self._heap

    def next_due(self) -> float:
        """Return the time of the earliest item, or infinity if there is none."""
        heap = self._first()
        return heap[0][0] if heap else math.inf

    def pop(self) -> Hashable | None:
        """Remove the earliest item, and return its key, or None if it no longer holds."""
        when, _, key = heapq.heappop(self._first())
        return key if self._holds(key, when) else None
