"""The choice of the link records that go into the next bundle."""

import functools
import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from noroshi.config import LinksConfig
from noroshi.ldm.link_queue import AtRandom, Effort, Held, LeastHeardFirst, LinkQueue, Order
from noroshi.wire.link_bundle import MAX_RECORDS, SLOT, LinkRecord, Origin

MAX_AGE = 900  # seconds
MAX_AGE_IN_SLOTS = MAX_AGE // SLOT
_SUPPRESSION = 10.0  # seconds
# After a jump of position nothing may fit, and the store is then cleared over several bundles.
_MAX_TRIES = 32
_METRES_PER_STEP = 3.0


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


def is_current(made: int, slot: int) -> bool:
    """Another station's clock may be just ahead."""
    return -1 <= slot - made < MAX_AGE_IN_SLOTS


class BundlePool:
    """Records that may share a bundle, in the order in which they are sent."""

    def __init__(self, config: LinksConfig, random: Random, discard: Callable[[Held, Effort], None]) -> None:
        """`discard` takes a record that can no longer be sent out of the store."""
        self._radius = config.radius
        self._method = _METHODS[config.method]
        self._new_order: Callable[[], Order] = (
            functools.partial(AtRandom, random) if self._method.at_random else LeastHeardFirst
        )
        self._discard = discard
        self._all = LinkQueue(self._method.rest, self._new_order)
        # An end that has had only one record needs no queue.
        self._by_end: dict[int, LinkQueue | Held] = {}

    def add(self, held: Held) -> None:
        self._all.add(held)
        if self._method.bundle == 1:
            return
        end = _end_of(held.record)
        others = self._by_end.setdefault(end, held)
        if others is held:
            return
        if isinstance(others, Held):
            first = others
            others = first.same_end = self._by_end[end] = LinkQueue(self._method.rest, self._new_order)
            others.add(first)
        held.same_end = others
        others.add(held)

    def forget(self, held: Held, effort: Effort) -> None:
        self._all.forget_one(effort)
        queue = held.same_end
        held.same_end = None
        if queue is not None:
            queue.forget_one(effort)
        if queue is None or not queue.size:
            self._by_end.pop(_end_of(held.record), None)

    def first(self, now: float, origin: Origin, effort: Effort) -> Held | None:
        """The record whose turn it is."""
        found = None
        for _ in range(_MAX_TRIES):
            if (taken := self._all.take(now, effort)) is None:
                break
            is_far = math.hypot(*origin.offsets(taken.record)) * _METRES_PER_STEP > self._radius
            if is_far or not is_current(taken.slot, origin.slot):
                self._discard(taken, effort)
            elif taken.slot <= origin.slot:
                found = taken
                found.count_as_sent(now)
                break
        self._all.put_back()
        return found

    def bundle(self, first: Held, now: float, origin: Origin, effort: Effort) -> list[LinkRecord]:
        """That record, and those with the same end that ride along."""
        chosen = [first]
        queue = first.same_end
        if queue is not None and queue.size > 1:
            wanted = min(self._method.bundle, queue.size)
            for _ in range(_MAX_TRIES):
                if len(chosen) == wanted or (held := queue.take(now, effort)) is None:
                    break
                if held not in chosen and 0 <= origin.slot - held.slot < MAX_AGE_IN_SLOTS:
                    chosen.append(held)
                    held.count_as_sent(now)
            queue.put_back()
        return [held.record for held in chosen]


def _end_of(record: LinkRecord) -> int:
    """Both lattice indices in one number."""
    return (record.end_north << 32) + record.end_east
