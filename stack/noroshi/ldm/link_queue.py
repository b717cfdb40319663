"""Which link record is sent next. No operation looks at every record."""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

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


class LinkQueue(ABC):
    """Records in some order, with those sent or heard in the last `rest` seconds behind all others.

    Hearing a record changes only its `Held`, and the queue learns of that when it comes to the front.
    """

    __slots__ = ("_forgotten", "_rest", "_resting", "size")

    def __init__(self, rest: float) -> None:
        self.size = self._forgotten = 0
        self._rest = rest
        self._resting: list[tuple[float, int, Held]] = []

    @abstractmethod
    def _push(self, held: Held) -> None: ...

    @abstractmethod
    def _pop(self) -> Held | None: ...

    @abstractmethod
    def _drain(self) -> Iterable[Held]: ...

    def add(self, held: Held) -> None:
        self.size += 1
        self._push(held)

    def put_back(self, held: Held) -> None:
        # In a long queue it has rested before its next turn, and so never has to be set aside.
        if len(self._resting) > self.size // 2:
            heapq.heappush(self._resting, (held.last, held.serial, held))
        else:
            self._push(held)

    def forget_one(self) -> None:
        """One of its records is no longer stored."""
        self.size, self._forgotten = self.size - 1, self._forgotten + 1
        if self._forgotten > self.size + _SPARE_ITEMS or not self.size:
            self._forgotten, self._resting = 0, [item for item in self._resting if item[2].is_stored]
            heapq.heapify(self._resting)
            for held in self._drain():
                if held.is_stored:
                    self._push(held)

    def take(self, now: float) -> Held | None:
        """The next record, which is out of the queue until it is put back."""
        resting, rested = self._resting, now - self._rest
        while resting and resting[0][0] <= rested:
            held = heapq.heappop(resting)[2]
            if held.last > rested:
                heapq.heappush(resting, (held.last, held.serial, held))
            else:
                self._push(held)
        while (front := self._pop()) is not None:
            if front.is_stored:
                if front.last <= rested or not self._rest:
                    return front
                heapq.heappush(resting, (front.last, front.serial, front))
        # All are suppressed, so the one that has rested longest goes.
        while resting:
            last, serial, held = heapq.heappop(resting)
            if held.is_stored and held.last == last:
                return held
            if held.is_stored:
                heapq.heappush(resting, (held.last, serial, held))
        return None


class LeastHeardFirst(LinkQueue):
    """The youngest on a tie. Records of one rank share a list, so the heap stays small in a large store."""

    __slots__ = ("_by_rank", "_ranks")

    def __init__(self, rest: float) -> None:
        super().__init__(rest)
        self._ranks: list[int] = []
        self._by_rank: dict[int, list[Held]] = {}

    def _push(self, held: Held) -> None:
        rank = held.count * _SLOTS - held.slot
        if (equals := self._by_rank.get(rank)) is None:
            self._by_rank[rank] = [held]
            heapq.heappush(self._ranks, rank)
        else:
            equals.append(held)

    def _pop(self) -> Held | None:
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
                self._push(held)
        return None

    def _drain(self) -> Iterable[Held]:
        lists, self._ranks, self._by_rank = self._by_rank.values(), [], {}
        return (held for equals in lists for held in equals)


class AtRandom(LinkQueue):
    __slots__ = ("_random", "_ready")

    def __init__(self, rest: float, random: Random) -> None:
        super().__init__(rest)
        self._random = random
        self._ready: list[Held] = []

    def _push(self, held: Held) -> None:
        self._ready.append(held)

    def _pop(self) -> Held | None:
        if not (ready := self._ready):
            return None
        index = self._random.randrange(len(ready))
        ready[index], ready[-1] = ready[-1], ready[index]
        return ready.pop()

    def _drain(self) -> Iterable[Held]:
        drained, self._ready = self._ready, []
        return drained
