"""The choice of the link records that go into the next bundle."""

import functools
import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from noroshi.config import LinksConfig
from noroshi.ldm.link_queue import AtRandom, Effort, HeldRecord, LeastHeardFirst, LinkQueue, Order
from noroshi.wire.link_bundle import MAX_RECORDS, SLOT, LinkRecord, Origin

MAX_AGE = 900  # seconds
MAX_AGE_IN_SLOTS = MAX_AGE // SLOT  # slots
_SUPPRESSION = 10.0  # seconds
# After a jump of position nothing may fit, and the store is then cleared over several bundles.
_MAX_TRIES = 32  # records looked at for one choice
_METRES_PER_STEP = 3.0  # metres between lattice points
# A queue takes more memory than a few records. With so many ends, those few get one only when it is needed.
_MANY_ENDS = 4096  # link ends
_FEW_RECORDS = 8  # records


class _Method(NamedTuple):
    """A way of choosing records, as `links.method` names it."""

    bundle: int  # the most records in a bundle
    rest: float  # seconds for which a record that was sent or heard goes behind the others
    at_random: bool


_METHODS = {
    "least_heard": _Method(MAX_RECORDS, _SUPPRESSION, False),
    "both": _Method(3, _SUPPRESSION, True),
    "bundling": _Method(3, 0, True),
    "suppression": _Method(1, _SUPPRESSION, True),
    "naive": _Method(1, 0, True),
}


def is_current(made: int, slot: int) -> bool:
    """Say whether a record made in slot `made` may be held in `slot`. Another's clock may be just ahead."""
    return -1 <= slot - made < MAX_AGE_IN_SLOTS


class BundlePool:
    """Records that may share a bundle, in the order in which they are sent."""

    def __init__(
        self, config: LinksConfig, random: Random, discard: Callable[[HeldRecord, Effort], None]
    ) -> None:
        """Start empty. `discard` takes a record that can no longer be sent out of the store."""
        self._radius = config.radius
        self._method = _METHODS[config.method]
        self._new_order: Callable[[], Order] = (
            functools.partial(AtRandom, random) if self._method.at_random else LeastHeardFirst
        )
        self._discard = discard
        self._all = LinkQueue(self._method.rest, self._new_order)
        self._by_end: dict[int, LinkQueue | tuple[HeldRecord, ...]] = {}

    def add(self, held: HeldRecord) -> None:
        """Queue a record among all, and among those with the same end."""
        self._all.add(held)
        if self._method.bundle == 1:
            return
        end = _end_of(held.record)
        others = self._by_end.get(end, ())
        if isinstance(others, LinkQueue):
            others.add(held)
            return
        self._by_end[end] = (*others, held)
        if others and (len(self._by_end) < _MANY_ENDS or len(others) >= _FEW_RECORDS):
            self._queue_of(end)

    def _queue_of(self, end: int) -> LinkQueue | None:
        """Return the queue of the records with that end, made if need be. None if there is only one."""
        records = self._by_end.get(end, ())
        if isinstance(records, LinkQueue):
            return records
        if len(records) < 2:
            return None
        queue = LinkQueue(self._method.rest, self._new_order)
        self._by_end[end] = queue
        for held in records:
            queue.add(held)
        return queue

    def forget(self, held: HeldRecord, effort: Effort) -> None:
        """Note that a record is no longer stored."""
        self._all.forget_one(effort)
        end = _end_of(held.record)
        records = self._by_end.get(end, ())
        if isinstance(records, LinkQueue):
            records.forget_one(effort)
            if not records.size:
                del self._by_end[end]
        elif len(records) > 1:
            self._by_end[end] = tuple(each for each in records if each is not held)
        else:
            self._by_end.pop(end, None)

    def first(self, now: float, origin: Origin, effort: Effort) -> HeldRecord | None:
        """Return the record whose turn it is, which now counts as sent. Discard the too far and too old."""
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

    def bundle(self, first: HeldRecord, now: float, origin: Origin, effort: Effort) -> list[LinkRecord]:
        """Return `first`, and the records with the same end that go with it and now count as sent."""
        chosen = [first]
        queue = self._queue_of(_end_of(first.record))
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
    """Return both lattice indices of a record's end as one number."""
    return (record.end_north << 32) + record.end_east
