"""Which link record is sent next. No choice looks at every record."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random
from typing import Protocol

from noroshi.wire.link_bundle import LinkRecord

# More than the slots of any two stored records lie apart.
_SLOTS = 64
_SPARE_ITEMS = 16


@dataclass(slots=True, eq=False)
class Held:
    record: LinkRecord
    count: int  # how often it was sent or heard
    last: float  # and when
    serial: int
    slot: int  # the record's, which in a large store would take two cache misses to read
    same_end: "LinkQueue | None" = None
    is_stored: bool = True


class Order(Protocol):
    def push(self, held: Held) -> None: ...

    def pop(self) -> Held | None: ...

    def drain(self) -> Iterable[Held]: ...


class LeastHeardFirst:
    """The youngest on a tie. Records of one rank share a list, so the heap stays small in a large store."""

    __slots__ = ("_by_rank", "_ranks")

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._by_rank: dict[int, list[Held]] = {}

    def push(self, held: Held) -> None:
        rank = held.count * _SLOTS - held.slot
        if (equals := self._by_rank.get(rank)) is None:
            self._by_rank[rank] = [held]
            heapq.heappush(self._ranks, rank)
        else:
            equals.append(held)

    def pop(self) -> Held | None:
        ranks, by_rank = self._ranks, self._by_rank
        while ranks:
            equals = by_rank[rank := ranks[0]]
            held = equals.pop()
            if not equals:
                del by_rank[heapq.heappop(ranks)]
            if rank == (current := held.count * _SLOTS - held.slot):
                return held
            if current in by_rank:
                by_rank[current].append(held)
            else:
                self.push(held)
        return None

    def drain(self) -> Iterable[Held]:
        lists, self._ranks, self._by_rank = self._by_rank.values(), [], {}
        return (held for equals in lists for held in equals)


class AtRandom:
    __slots__ = ("_items", "_random")

    def __init__(self, random: Random) -> None:
        self._random = random
        self._items: list[Held] = []

    def push(self, held: Held) -> None:
        self._items.append(held)

    def pop(self) -> Held | None:
        if not (items := self._items):
            return None
        index = int(self._random.random() * len(items))
        items[index], items[-1] = items[-1], items[index]
        return items.pop()

    def drain(self) -> Iterable[Held]:
        drained, self._items = self._items, []
        return drained


class LinkQueue:
    """Records in some order, with those sent or heard in the last `rest` seconds behind all others.

    Hearing a record changes only its `Held`, and the queue learns of that when it comes to the front.
    """

    __slots__ = ("_every", "_forgotten", "_new_order", "_ready", "_rest", "_resting", "_taken", "size")

    def __init__(self, rest: float, new_order: Callable[[], Order]) -> None:
        self.size = self._forgotten = 0
        self._rest, self._new_order = rest, new_order
        self._ready = new_order()
        self._resting: list[tuple[float, int, Held]] = []
        # Every record once more, from the first time that all were suppressed.
        self._every: Order | None = None
        self._taken: list[tuple[Order, Held]] = []

    def add(self, held: Held) -> None:
        self.size += 1
        self._ready.push(held)
        if self._every is not None:
            self._every.push(held)

    def forget_one(self) -> None:
        """One of its records is no longer stored."""
        self.size, self._forgotten = self.size - 1, self._forgotten + 1
        if self._forgotten > self.size + _SPARE_ITEMS or not self.size:
            self._forgotten, self._resting = 0, [item for item in self._resting if item[2].is_stored]
            heapq.heapify(self._resting)
            for order in filter(None, (self._ready, self._every)):
                for held in order.drain():
                    if held.is_stored:
                        order.push(held)

    def take(self, now: float) -> Held | None:
        """The next record, until `put_back`. Once all are suppressed, one may come a second time."""
        ready, resting, rested = self._ready, self._resting, now - self._rest
        while resting and resting[0][0] <= rested:
            held = heapq.heappop(resting)[2]
            if held.last > rested:
                heapq.heappush(resting, (held.last, held.serial, held))
            else:
                ready.push(held)
        while (front := ready.pop()) is not None:
            if front.is_stored:
                if front.last <= rested or not self._rest:
                    self._taken.append((ready, front))
                    return front
                heapq.heappush(resting, (front.last, front.serial, front))
        return self._take_suppressed() if resting else None

    def _take_suppressed(self) -> Held | None:
        """In the usual order. By who has rested longest, two neighbours would each keep to their own half."""
        if (every := self._every) is None:
            every = self._every = self._new_order()
            for each in [item[2] for item in self._resting] + [item[1] for item in self._taken]:
                every.push(each)
        while (held := every.pop()) is not None:
            if held.is_stored:
                self._taken.append((every, held))
                return held
        return None

    def put_back(self) -> None:
        """All that were taken. In a long queue they have rested before their next turn."""
        for order, held in self._taken:
            if held.is_stored:
                order.push(held)
        self._taken.clear()
