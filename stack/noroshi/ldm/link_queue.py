"""Which link record is sent next. No choice looks at every record."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Protocol

from noroshi.ldm.link_source import LinkSource
from noroshi.wire.link_bundle import LinkRecord

# More than the slots of any two stored records lie apart.
_SLOTS = 64
# A queue is cleared of removed records when they are more than its size, or than the most, and the spare.
_SPARE_ITEMS = 16
_MOST_FORGOTTEN = 8192
_STEPS_AT_A_TIME = 3072
_SPENT = object()

# Gives an item for each step of work that may still be done. What is left undone waits for the next call.
Effort = Iterator[object]


def new_effort() -> Effort:
    """Enough for about 3 ms."""
    return itertools.repeat(None, _STEPS_AT_A_TIME)


def _is_spent(effort: Effort) -> bool:
    """Takes a step of it."""
    return next(effort, _SPENT) is _SPENT


@dataclass(slots=True, eq=False)
class HeldRecord:
    record: LinkRecord
    count: int  # how often it was sent or heard
    last: float  # and when
    serial: int
    slot: int  # the record's, which in a large store would take two cache misses to read
    source: LinkSource
    is_stored: bool = True

    def count_as_sent(self, now: float) -> None:
        self.count += 1
        self.last = now


class Order(Protocol):
    def push(self, held: HeldRecord) -> None: ...

    def pop(self, effort: Effort) -> HeldRecord | None:
        """The first record, or once the effort is spent, one that was first."""

    def drain(self) -> Iterable[HeldRecord]: ...


class LeastHeardFirst:
    """The youngest on a tie. Records of one rank share a list, so the heap stays small in a large store."""

    __slots__ = ("_by_rank", "_ranks")

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._by_rank: dict[int, list[HeldRecord]] = {}

    def push(self, held: HeldRecord) -> None:
        rank = held.count * _SLOTS - held.slot
        if (equals := self._by_rank.get(rank)) is None:
            self._by_rank[rank] = [held]
            heapq.heappush(self._ranks, rank)
        else:
            equals.append(held)

    def pop(self, effort: Effort) -> HeldRecord | None:
        ranks, by_rank = self._ranks, self._by_rank
        while ranks:
            equals = by_rank[rank := ranks[0]]
            held = equals.pop()
            if not equals:
                del by_rank[heapq.heappop(ranks)]
            if rank == (current := held.count * _SLOTS - held.slot) or _is_spent(effort):
                return held
            if current in by_rank:
                by_rank[current].append(held)
            else:
                self.push(held)
        return None

    def drain(self) -> Iterable[HeldRecord]:
        lists, self._ranks, self._by_rank = self._by_rank.values(), [], {}
        return (held for equals in lists for held in equals)


class AtRandom:
    __slots__ = ("_items", "_random")

    def __init__(self, random: Random) -> None:
        self._random = random
        self._items: list[HeldRecord] = []

    def push(self, held: HeldRecord) -> None:
        self._items.append(held)

    def pop(self, effort: Effort) -> HeldRecord | None:
        if not (items := self._items):
            return None
        index = int(self._random.random() * len(items))
        items[index], items[-1] = items[-1], items[index]
        return items.pop()

    def drain(self) -> Iterable[HeldRecord]:
        drained, self._items = self._items, []
        return drained


class LinkQueue:
    """Records in some order, with those sent or heard in the last `rest` seconds behind all others.

    Hearing a record changes only its `Held`, and the queue learns of that when it comes to the front.
    """

    __slots__ = (
        "_chores",
        "_every",
        "_forgotten",
        "_new_order",
        "_ready",
        "_rest",
        "_resting",
        "_taken",
        "size",
    )

    def __init__(self, rest: float, new_order: Callable[[], Order]) -> None:
        self.size = self._forgotten = 0
        self._rest, self._new_order = rest, new_order
        self._ready = new_order()
        self._resting: list[tuple[float, int, HeldRecord]] = []
        # Every record once more, from the first time that all were suppressed.
        self._every: Order | None = None
        self._taken: list[tuple[Order, HeldRecord]] = []
        # Records that are on their way back into the orders. Each item is a step of that work.
        self._chores: Iterator[None] | None = None

    def add(self, held: HeldRecord) -> None:
        self.size += 1
        self._ready.push(held)
        if self._every is not None:
            self._every.push(held)

    def forget_one(self, effort: Effort) -> None:
        """One of its records is no longer stored."""
        self.size -= 1
        self._forgotten += 1
        is_littered = self._forgotten > min(self.size, _MOST_FORGOTTEN) + _SPARE_ITEMS or not self.size
        if is_littered and self._chores is None:
            self._forgotten = 0
            orders = [_refill(order, order.drain()) for order in (self._ready, self._every) if order]
            self._chores = itertools.chain(*orders, self._rest_again(self._resting))
            self._resting = []
        self._do_chores(effort)

    def _rest_again(self, resting: list[tuple[float, int, HeldRecord]]) -> Iterator[None]:
        for item in resting:
            if item[2].is_stored:
                heapq.heappush(self._resting, item)
            yield

    def _do_chores(self, effort: Effort) -> None:
        if self._chores is not None:
            for _ in effort:
                if next(self._chores, _SPENT) is _SPENT:
                    self._chores = None
                    return

    def take(self, now: float, effort: Effort) -> HeldRecord | None:
        """The next record, until `put_back`. Once all are suppressed, one may come a second time.

        With too much to catch up on, it gives a record out of turn rather than none.
        """
        self._do_chores(effort)
        ready, resting, rested = self._ready, self._resting, now - self._rest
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
        """In the usual order. By who has rested longest, two neighbours would each keep to their own half."""
        if (every := self._every) is None:
            if self._chores is not None:
                return None
            every = self._every = self._new_order()
            resting = (item[2] for item in self._resting.copy())
            self._chores = _refill(every, itertools.chain(resting, [item[1] for item in self._taken]))
            self._do_chores(itertools.chain(effort, (None,)))
        for held in _stored_in_order(every, effort):
            self._taken.append((every, held))
            return held
        return None

    def put_back(self) -> None:
        """All that were taken. In a long queue they have rested before their next turn."""
        for order, held in self._taken:
            if held.is_stored:
                order.push(held)
        self._taken.clear()


def _stored_in_order(order: Order, effort: Effort) -> Iterator[HeldRecord]:
    """Takes records out of an order, and passes over those that are no longer stored."""
    spare = _SPARE_ITEMS
    while spare and (held := order.pop(effort)) is not None:
        if held.is_stored:
            yield held
        elif _is_spent(effort):
            spare -= 1


def _refill(order: Order, records: Iterable[HeldRecord]) -> Iterator[None]:
    for held in records:
        if held.is_stored:
            order.push(held)
        yield
