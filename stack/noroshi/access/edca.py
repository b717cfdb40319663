"""The four EDCA queues. A frame leaves only when every more urgent queue is empty."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import NamedTuple

from noroshi.drops import DropError, Reason
from noroshi.wire.packet import Packet

CATEGORIES = ("voice", "video", "best_effort", "background")
# The 802.11 user priority, or TID, of each category.
_USER_PRIORITIES = (7, 5, 3, 1)


def category_of(traffic_class: int) -> int:
    return min(traffic_class, len(CATEGORIES) - 1)


def user_priority(traffic_class: int) -> int:
    return _USER_PRIORITIES[category_of(traffic_class)]


class Waiting(NamedTuple):
    packet: Packet
    destination: bytes
    since: float

    def expired(self, now: float) -> bool:
        return now - self.since >= self.packet.lifetime


class Queues:
    def __init__(self, length: int) -> None:
        self._length = length
        self._queues: list[OrderedDict[Hashable, Waiting]] = [OrderedDict() for _ in CATEGORIES]

    def __bool__(self) -> bool:
        return any(self._queues)

    def lengths(self) -> dict[str, int]:
        return dict(zip(CATEGORIES, map(len, self._queues), strict=True))

    def put(self, key: Hashable, waiting: Waiting) -> bool:
        """A packet takes the place in line of one with the same key. Says whether it did."""
        category = category_of(waiting.packet.traffic_class)
        queue = self._queues[category]
        replaces = key in queue
        if not replaces and len(queue) >= self._length:
            raise DropError(
                Reason.BUFFER_FULL, f"the {CATEGORIES[category]} queue holds {len(queue)} packets"
            )
        queue[key] = waiting
        return replaces

    def take(self, key: Hashable) -> Waiting | None:
        return next((queue.pop(key) for queue in self._queues if key in queue), None)

    def has_voice(self) -> bool:
        return bool(self._queues[0])

    def pop(self) -> Waiting | None:
        return next((queue.popitem(last=False)[1] for queue in self._queues if queue), None)

    def drop_expired(self, now: float) -> int:
        dropped = 0
        for queue in self._queues:
            for key in [key for key, waiting in queue.items() if waiting.expired(now)]:
                del queue[key]
                dropped += 1
        return dropped
