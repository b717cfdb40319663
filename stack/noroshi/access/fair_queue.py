"""A queue that serves its flows in proportion to their weights: start-time fair queuing, in a tree.

Each flow has a tag, which moves on by the cost of a turn over its weight, and the lowest tag goes next.
A flow that has been quiet starts level with the one being served, so it waits for no backlog and has saved
no credit.
"""

from collections.abc import Hashable
from typing import Generic, NamedTuple, TypeVar

K = TypeVar("K", bound=Hashable)

# So many flows are remembered after their last turn, for each flow that they are part of.
_IDLE_FLOWS = 32  # flows


class Flow(NamedTuple):
    """A party that shares the turns, by its weight. It may be divided into flows of its own."""

    name: Hashable
    weight: int = 1


class _Node(Generic[K]):
    """A flow with something waiting: either in smaller flows, or in itself."""

    __slots__ = ("children", "clock", "orders", "tags")

    def __init__(self) -> None:
        self.children: dict[Flow, _Node[K]] = {}
        self.tags: dict[Flow, float] = {}
        self.clock = 0.0
        self.orders: dict[K, float] = {}

    def child(self, flow: Flow) -> "_Node[K]":
        if flow not in self.children:
            self.children[flow] = _Node()
            self.tags[flow] = max(self.clock, self.tags.get(flow, 0.0))
        return self.children[flow]

    def next_flow(self) -> Flow:
        return min(self.children, key=lambda flow: (self.tags[flow], -flow.weight))

    def charge(self, flow: Flow, cost: float) -> None:
        """Move a flow's tag on by the cost of the turn that it has had."""
        self.clock = max(self.clock, self.tags[flow])
        self.tags[flow] += cost / flow.weight
        if len(self.tags) > len(self.children) + _IDLE_FLOWS:
            # Moving the clock also keeps ever new flows from going before those that have had a turn.
            idle = [each for each in self.tags if each not in self.children]
            self.clock = max(self.clock, min(map(self.tags.pop, idle)))

    def close(self, flow: Flow) -> None:
        """Remove a flow that has nothing waiting. Its tag stays while it is ahead of the clock."""
        del self.children[flow]
        if self.tags[flow] <= self.clock:
            del self.tags[flow]


class FairQueue(Generic[K]):
    """A queue of keys. Within a flow the lowest `order` goes first, and of equals the first to come."""

    def __init__(self) -> None:
        self._root: _Node[K] = _Node()
        self._paths: dict[K, tuple[Flow, ...]] = {}

    def __len__(self) -> int:
        return len(self._paths)

    def put(self, key: K, path: tuple[Flow, ...], order: float = 0.0) -> None:
        """Queue a key under `path`, which names a flow and those within it.

        A key that waits there already keeps its place in line.
        """
        if self._paths.get(key, path) != path:
            self.remove(key)
        self._paths[key] = path
        node = self._root
        for flow in path:
            node = node.child(flow)
        node.orders[key] = order

    def first(self) -> K:
        """Return the key whose turn it is. The queue must not be empty."""
        node = self._root
        while node.children:
            node = node.children[node.next_flow()]
        return min(node.orders, key=node.orders.__getitem__)

    def remove(self, key: K, cost: float = 0.0) -> None:
        """Take a key out, if it waits. If it has had its turn, its flows are charged the `cost`."""
        path = self._paths.pop(key, None)
        if path is None:
            return
        nodes = [self._root]
        for flow in path:
            if cost:
                nodes[-1].charge(flow, cost)
            nodes.append(nodes[-1].children[flow])
        del nodes[-1].orders[key]
        for flow in reversed(path):
            node = nodes.pop()
            if node.orders or node.children:
                return
            nodes[-1].close(flow)
