"""The one rule by which every bounded table decides who has a place in it.

While there is room, everything is admitted. In a full table a newcomer takes the place of:

1. an entry that is less trusted, the station's own entries ranking above all others;
2. or else, among the equally trusted, an entry of a sender that holds more than the newcomer's would;
3. or else a less relevant entry of its own sender, or of any sender if its own holds none.

Otherwise it is refused. Of several entries that could go, the least relevant does.
"""

import heapq
import itertools
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from noroshi.drops import Reason

K = TypeVar("K", bound=Hashable)

# How often each table turned an entry away or evicted one, by the table's name and the reason.
Crowding = Counter[tuple[str, Reason]]

# The least relevant entry is sought among so many, in turn, so that no frame scans a table.
_COMPARED = 8
_SPARE_HEAP_ITEMS = 16


class Standing(NamedTuple):
    """On whose word an entry is held: how far that is trusted, and who the sender is."""

    rank: int
    sender: Hashable


# Above the rank of every verdict.
OWN = Standing(5, b"")


class _Holding(Generic[K]):
    """The entries of one sender, in the order in which they are next compared."""

    __slots__ = ("keys", "size", "standing")

    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        self.keys: OrderedDict[K, int] = OrderedDict()  # each with its size
        self.size = 0


class _Tier(Generic[K]):
    """The entries of one rank."""

    def __init__(self) -> None:
        self.holdings: OrderedDict[Hashable, _Holding[K]] = OrderedDict()
        # A heap of sizes as they once were, largest first. It exists only once the table has been full.
        self._largest: list[tuple[int, int, _Holding[K]]] | None = None
        self._order = itertools.count()

    def grew(self, holding: _Holding[K]) -> None:
        if self._largest is None:
            return
        heapq.heappush(self._largest, (-holding.size, next(self._order), holding))
        if len(self._largest) > 2 * len(self.holdings) + _SPARE_HEAP_ITEMS:
            self._largest = None

    def largest(self) -> _Holding[K]:
        if self._largest is None:
            self._largest = [(-each.size, next(self._order), each) for each in self.holdings.values()]
            heapq.heapify(self._largest)
        heap = self._largest
        while -heap[0][0] != heap[0][2].size:
            holding = heapq.heappop(heap)[2]
            if holding.size:
                heapq.heappush(heap, (-holding.size, next(self._order), holding))
        return heap[0][2]

    def next_compared(self) -> list[K]:
        """An entry of each of the next few senders."""
        senders = list(itertools.islice(self.holdings, _COMPARED))
        for sender in senders:
            self.holdings.move_to_end(sender)
        return [next(iter(self.holdings[sender].keys)) for sender in senders]


class Admission(Generic[K]):
    """Keeps account of the places in one table. The table itself holds the entries."""

    def __init__(
        self,
        name: str,
        limit: int,
        crowding: Crowding,
        relevance: Callable[[K], float],
        evict: Callable[[K], object],
    ) -> None:
        """`relevance` gives that of a stored entry. `evict` takes one out of the table."""
        self.name = name
        self.limit = limit
        self.used = 0
        self.refused = 0
        self.evicted = 0
        self._crowding = crowding
        self._relevance = relevance
        self._evict = evict
        self._tiers: dict[int, _Tier[K]] = {}
        self._holding_of: dict[K, _Holding[K]] = {}

    def admit(self, key: K, standing: Standing, relevance: Callable[[], float], size: int = 1) -> bool:
        """Give an entry a place, evicting others if need be, and say whether it has one.

        `size` is how much of the limit it takes. An entry that has a place already changes to this standing
        and size, and stays as it was if there is no room for that.
        """
        before = self._holding_of.get(key)
        size_before = before.keys[key] if before else 0
        if before and before.standing == standing and size_before == size:
            return True
        self.release(key)
        while self.used + size > self.limit:
            if not self._evict_for(standing, relevance, size):
                self.refused += 1
                if before:
                    self._record(key, before.standing, size_before)
                return False
        self._record(key, standing, size)
        return True

    def release(self, key: K) -> None:
        """Free the place of an entry, if it has one."""
        holding = self._holding_of.pop(key, None)
        if holding is None:
            return
        size = holding.keys.pop(key)
        holding.size -= size
        self.used -= size
        if not holding.keys:
            rank, sender = holding.standing
            del self._tiers[rank].holdings[sender]
            if not self._tiers[rank].holdings:
                del self._tiers[rank]

    def _record(self, key: K, standing: Standing, size: int) -> None:
        tier = self._tiers.get(standing.rank)
        if tier is None:
            tier = self._tiers[standing.rank] = _Tier()
        holding = tier.holdings.get(standing.sender)
        if holding is None:
            holding = tier.holdings[standing.sender] = _Holding(standing)
        holding.keys[key] = size
        holding.size += size
        self.used += size
        self._holding_of[key] = holding
        tier.grew(holding)

    def _evict_for(self, standing: Standing, relevance: Callable[[], float], size: int) -> bool:
        """Evict one entry for a newcomer, if the rule allows it. Either way the reason is counted."""
        reason, rivals = self._rivals_of(standing, size)
        self._crowding[self.name, reason] += 1
        if not rivals:
            return False
        victim = min(rivals, key=self._relevance)
        if reason is Reason.LESS_RELEVANT and self._relevance(victim) >= relevance():
            return False
        self.release(victim)
        self.evicted += 1
        self._evict(victim)
        return True

    def _rivals_of(self, standing: Standing, size: int) -> tuple[Reason, list[K]]:
        """The step of the rule that applies, and the entries of which one may go."""
        if size > self.limit:
            return Reason.OVER_SHARE, []
        lowest = min(self._tiers)
        if lowest > standing.rank:
            return Reason.LESS_TRUSTED, []
        tier = self._tiers[lowest]
        largest = tier.largest()
        if lowest < standing.rank:
            has_several = len(largest.keys) > 1
            return Reason.LESS_TRUSTED, _next_compared(largest) if has_several else tier.next_compared()
        mine = tier.holdings.get(standing.sender)
        # A sender's only entry is never more than its share.
        if len(largest.keys) > 1 and largest.size > size + (mine.size if mine else 0):
            return Reason.OVER_SHARE, _next_compared(largest)
        return Reason.LESS_RELEVANT, _next_compared(mine) if mine else tier.next_compared()


def _next_compared(holding: _Holding[K]) -> list[K]:
    keys = list(itertools.islice(holding.keys, _COMPARED))
    for key in keys:
        holding.keys.move_to_end(key)
    return keys
