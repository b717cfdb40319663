"""The order in which link records are sent. No choice looks at every record."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Protocol

from noroshi.ldm.link_source import LinkSource
from noroshi.wire.link_bundle import LinkRecord

# More than the slots of any two stored records lie apart.
_SLOTS = 64  # slots
# A queue is cleared of removed records when they are more than its size, or than the most, and the spare.
_SPARE_ITEMS = 16  # records
_MOST_FORGOTTEN = 8192  # records
_STEPS_AT_A_TIME = 3072  # steps of work
_SPENT = object()

# Gives an item for each step of work that may still be done. What is left undone waits for the next call.
Effort = Iterator[object]


def new_effort() -> Effort:
    """Return enough steps for about 3 ms."""
    return itertools.repeat(None, _STEPS_AT_A_TIME)


def _is_spent(effort: Effort) -> bool:
    """Take one step of the effort, and say whether none was left."""
    return next(effort, _SPENT) is _SPENT


@dataclass(slots=True, eq=False)
class HeldRecord:
    """A link record in the store, with its source and how often it has been on the air."""

    record: LinkRecord
    count: int  # how often it was sent or heard
    last: float  # when it last was, on the timers' clock
    serial: int  # breaks ties in a heap
    slot: int  # the record's, which in a large store would take two cache misses to read
    source: LinkSource
    is_stored: bool = True

    def count_as_sent(self, now: float) -> None:
        """Note that it is sent at `now`."""
        self.count += 1
        self.last = now


class Order(Protocol):
    """A rule for which of some records is next."""

    def push(self, held: HeldRecord) -> None:
        """Add a record."""

    def pop(self, effort: Effort) -> HeldRecord | None:
        """Remove and return the first record, or once the effort is spent, one that was first."""

    def drain(self) -> Iterable[HeldRecord]:
        """Remove and return all the records."""


class LeastHeardFirst:
    """The order that puts the least heard record first, and the youngest on a tie.

    Records of one rank share a list, so the heap stays small in a large store.
    """

    __slots__ = ("_by_rank", "_ranks")

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._by_rank: dict[int, list[HeldRecord]] = {}

    def push(self, held: HeldRecord) -> None:
        """Add a record under the rank that it has now."""
        rank = held.count * _SLOTS - held.slot
        if (equals := self._by_rank.get(rank)) is None:
            self._by_rank[rank] = [held]
            heapq.heappush(self._ranks, rank)
        else:
            equals.append(held)

    def pop(self, effort: Effort) -> HeldRecord | None:
        """Remove and return the first record. Those heard since they were added move back on the way."""
        ranks = self._ranks
        by_rank = self._by_rank
        while ranks:
            rank = ranks[0]
            equals = by_rank[rank]
            held = equals.pop()
            if not equals:
                del by_rank[heapq.heappop(ranks)]
            current = held.count * _SLOTS - held.slot
            if rank == current or _is_spent(effort):
                return held
            if current in by_rank:
                by_rank[current].append(held)
            else:
                self.push(held)
        return None

    def drain(self) -> Iterable[HeldRecord]:
        """Remove and return all the records."""
        lists = self._by_rank.values()
        self._ranks = []
        self._by_rank = {}
        return (held for equals in lists for held in equals)


class AtRandom:
    """The order in which every record is as likely to be next."""

    __slots__ = ("_items", "_random")

    def __init__(self, random: Random) -> None:
        self._random = random
        self._items: list[HeldRecord] = []

    def push(self, held: HeldRecord) -> None:
        """Add a record."""
        self._items.append(held)

    def pop(self, effort: Effort) -> HeldRecord | None:
        """Remove and return any record, or None if there is none."""
        if not (items := self._items):
            return None
        index = int(self._random.random() * len(items))
        items[index], items[-1] = items[-1], items[index]
        return items.pop()

    def drain(self) -> Iterable[HeldRecord]:
        """Remove and return all the records."""
        drained = self._items
        self._items = []
        return drained


class LinkQueue:
    """Records in some order, with those sent or heard in the last `rest` seconds behind all others.

    Hearing a record changes only its `HeldRecord`. The queue learns of that when it comes to the front.
    """

    __slots__ = (
        "_every",
        "_forgotten",
        "_new_order",
        "_ready",
        "_refilling",
        "_rest",
        "_resting",
        "_taken",
        "size",
    )

    def __init__(self, rest: float, new_order: Callable[[], Order]) -> None:
        self.size = 0
        self._forgotten = 0
        self._rest = rest
        self._new_order = new_order
        self._ready = new_order()
        self._resting: list[tuple[float, int, HeldRecord]] = []
        # Every record once more, from the first time that all were suppressed.
        self._every: Order | None = None
        self._taken: list[tuple[Order, HeldRecord]] = []
        # Records that are on their way back into the orders. Each item is a step of that work.
        self._refilling: Iterator[None] | None = None

    def add(self, held: HeldRecord) -> None:
        """Queue a record."""
        self.size += 1
        self._ready.push(held)
        if self._every is not None:
            self._every.push(held)

    def forget_one(self, effort: Effort) -> None:
        """Note that one of its records is no longer stored, and clear such out once they are many."""
        self.size -= 1
        self._forgotten += 1
        needs_clearing = self._forgotten > min(self.size, _MOST_FORGOTTEN) + _SPARE_ITEMS or not self.size
        if needs_clearing and self._refilling is None:
            self._forgotten = 0
            orders = [_refill(order, order.drain()) for order in (self._ready, self._every) if order]
            self._refilling = itertools.chain(*orders, self._rest_again(self._resting))
            self._resting = []
        self._continue_refilling(effort)

    def _rest_again(self, resting: list[tuple[float, int, HeldRecord]]) -> Iterator[None]:
        for item in resting:
            if item[2].is_stored:
                heapq.heappush(self._resting, item)
            yield

    def _continue_refilling(self, effort: Effort) -> None:
        if self._refilling is not None:
            for _ in effort:
                if next(self._refilling, _SPENT) is _SPENT:
                    self._refilling = None
                    return

    def take(self, now: float, effort: Effort) -> HeldRecord | None:
        """Take the next record out until `put_back`. Once all are suppressed, one may come a second time.

        With too much to catch up on, it gives a record out of turn rather than none.
        """
        self._continue_refilling(effort)
        ready = self._ready
        resting = self._resting
        rested = now - self._rest
        for _ in effort:
            if not resting or resting[0][0] > rested:
                break
            held = heapq.heappop(resting)[2]
            if held.last > rested:
                heapq.heappush(resting, (held.last, held.serial, held))
            else:
                ready.push(held)
        for front in _stored_in_order(ready, effort):
            if front.last <= rested or not self._rest or _is_spent(effort):
                self._taken.append((ready, front))
                return front
            heapq.heappush(resting, (front.last, front.serial, front))
        return self._take_suppressed(effort) if resting else None

    def _take_suppressed(self, effort: Effort) -> HeldRecord | None:
        """Take a suppressed record, in the usual order.

        By who has rested longest, two neighbours would each keep to their own half.
        """
        if (every := self._every) is None:
            if self._refilling is not None:
                return None
            every = self._new_order()
            self._every = every
            resting = (item[2] for item in self._resting.copy())
            self._refilling = _refill(every, itertools.chain(resting, [item[1] for item in self._taken]))
            self._continue_refilling(itertools.chain(effort, (None,)))
        for held in _stored_in_order(every, effort):
            self._taken.append((every, held))
            return held
        return None

    def put_back(self) -> None:
        """Queue again all that were taken. In a long queue they have rested before their next turn."""
        for order, held in self._taken:
            if held.is_stored:
                order.push(held)
        self._taken.clear()


def _stored_in_order(order: Order, effort: Effort) -> Iterator[HeldRecord]:
    """Take records out of an order, and pass over those that are no longer stored."""
    spare = _SPARE_ITEMS
    while spare and (held := order.pop(effort)) is not None:
        if held.is_stored:
            yield held
        elif _is_spent(effort):
            spare -= 1


def _refill(order: Order, records: Iterable[HeldRecord]) -> Iterator[None]:
    """Push the stored records into an order, one for each step."""
    for held in records:
        if held.is_stored:
            order.push(held)
        yield
