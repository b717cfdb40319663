"""The one rule by which every bounded table decides who has a place in it.

While there is room, everything is admitted. In a full table a newcomer takes the place of:

1. an entry that is less trusted, the station's own entries ranking above all others;
2. or else, among the equally trusted, an entry of a sender that holds more than the newcomer's would;
3. or else a less relevant entry of its own sender, or of any sender if its own holds none.

Otherwise it is refused. Of several entries that could go, the least relevant does.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from noroshi.drops import Reason

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

# How often each table turned an entry away or evicted one, by the table's name and the reason.
Crowding = Counter[tuple[str, Reason]]

# The least relevant entry is sought among so many, in turn, so that no frame scans a table.
_COMPARED = 8  # entries


class Standing(NamedTuple):
    """The claim that an entry has to its place: how far its sender is trusted, and who that is."""

    rank: int
    sender: Hashable


# Above the rank of every verdict.
OWN = Standing(5, b"")


class _Holding(Generic[K]):
    """The entries of one sender, in the order in which they are next compared."""

    __slots__ = ("keys", "most", "size", "standing")

    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        self.keys: dict[K, int] = {}  # each with its size
        self.size = 0
        self.most = 0  # entries that `keys` has had at once


class _Tier(Generic[K]):
    """The entries of one rank."""

    def __init__(self) -> None:
        self.holdings: dict[Hashable, _Holding[K]] = {}
        # The holdings of several entries, by size. A sender's only entry is never more than its share.
        self._by_size: dict[int, dict[_Holding[K], None]] = {}

    def add(self, standing: Standing, key: K, size: int) -> _Holding[K]:
        """Add an entry, and return its sender's holding."""
        holding = self.holdings.get(standing.sender)
        if holding is None:
            holding = _Holding(standing)
            self.holdings[standing.sender] = holding
        self._unlist(holding)
        holding.keys[key] = size
        holding.size += size
        self._list(holding)
        return holding

    def remove(self, holding: _Holding[K], key: K) -> int:
        """Remove an entry, and return its size."""
        self._unlist(holding)
        size = holding.keys.pop(key)
        holding.size -= size
        self._list(holding)
        if not holding.keys:
            del self.holdings[holding.standing.sender]
        elif holding.most > _COMPARED * len(holding.keys):
            # A dict never shrinks, and each of many senders could have filled the table once.
            holding.keys = dict(holding.keys.items())
            holding.most = len(holding.keys)
        return size

    def _list(self, holding: _Holding[K]) -> None:
        if len(holding.keys) > 1:
            holding.most = max(holding.most, len(holding.keys))
            self._by_size.setdefault(holding.size, {})[holding] = None

    def _unlist(self, holding: _Holding[K]) -> None:
        if len(holding.keys) > 1:
            equals = self._by_size[holding.size]
            del equals[holding]
            if not equals:
                del self._by_size[holding.size]

    def largest(self) -> _Holding[K] | None:
        """Return the largest of the holdings that have several entries.

        Few sizes can differ, since they add up to the limit.
        """
        return next(iter(self._by_size[max(self._by_size)])) if self._by_size else None

    def next_compared(self) -> list[K]:
        """Return an entry of each of the next few senders."""
        return [next(iter(self.holdings[sender].keys)) for sender in _next_in_turn(self.holdings)]


class Admission(Generic[K]):
    """The account of the places in one table. The table itself holds the entries."""

    def __init__(
        self,
        name: str,
        limit: int,
        crowding: Crowding,
        relevance: Callable[[K], float],
        evict: Callable[[K], object],
    ) -> None:
        """Start with all places free.

        `relevance` gives that of a stored entry. `evict` takes one out of the table.
        """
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
        rank = holding.standing.rank
        tier = self._tiers[rank]
        self.used -= tier.remove(holding, key)
        if not tier.holdings:
            del self._tiers[rank]

    def _record(self, key: K, standing: Standing, size: int) -> None:
        tier = self._tiers.get(standing.rank)
        if tier is None:
            tier = _Tier()
            self._tiers[standing.rank] = tier
        self._holding_of[key] = tier.add(standing, key, size)
        self.used += size

    def _evict_for(self, standing: Standing, relevance: Callable[[], float], size: int) -> bool:
        """Evict one entry for a newcomer, if the rule allows it. Either way the reason is counted."""
        reason, rivals = self._rivals_of(standing, size)
        self._crowding[self.name, reason] += 1
        if not rivals:
            return False
        relevances = list(map(self._relevance, rivals))
        least = min(relevances)
        if reason is Reason.LESS_RELEVANT and least >= relevance():
            return False
        victim = rivals[relevances.index(least)]
        self.release(victim)
        self.evicted += 1
        self._evict(victim)
        return True

    def _rivals_of(self, standing: Standing, size: int) -> tuple[Reason, list[K]]:
        """Return the step of the rule that applies, and the entries of which one may go."""
        if size > self.limit:
            return Reason.OVER_SHARE, []
        lowest = min(self._tiers)
        if lowest > standing.rank:
            return Reason.LESS_TRUSTED, []
        tier = self._tiers[lowest]
        largest = tier.largest()
        if lowest < standing.rank:
            return Reason.LESS_TRUSTED, _next_in_turn(largest.keys) if largest else tier.next_compared()
        mine = tier.holdings.get(standing.sender)
        if largest and largest.size > size + (mine.size if mine else 0):
            return Reason.OVER_SHARE, _next_in_turn(largest.keys)
        return Reason.LESS_RELEVANT, _next_in_turn(mine.keys) if mine else tier.next_compared()


def _next_in_turn(items: dict[K, V]) -> list[K]:
    """Return the first few keys, and move them to the back."""
    keys = list(itertools.islice(items, _COMPARED))
    for key in keys:
        items[key] = items.pop(key)
    return keys
