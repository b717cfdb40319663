"""The four EDCA queues. A frame leaves only when every more urgent queue is empty."""

import math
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


def _is_older(packet: Packet, than: Packet) -> bool:
    same_source = packet.source.address == than.source.address
    return same_source and 0 < (than.sequence - packet.sequence) % 65_536 < 32_768


class Queues:
    def __init__(self, length: int) -> None:
        self.size = 0
        self._length = length
        self._queues: list[OrderedDict[Hashable, Waiting]] = [OrderedDict() for _ in CATEGORIES]

    def __bool__(self) -> bool:
        return self.size > 0

    def lengths(self) -> dict[str, int]:
        return dict(zip(CATEGORIES, map(len, self._queues), strict=True))

    def put(self, key: Hashable, waiting: Waiting) -> bool:
        """Of two packets with the same key, the newer takes the place in line. Says if one gave way."""
        category = category_of(waiting.packet.traffic_class)
        queue = self._queues[category]
        if (rival := queue.get(key)) is not None:
            if not _is_older(waiting.packet, rival.packet):
                queue[key] = waiting
            return True
        if len(queue) >= self._length:
            raise DropError(
                Reason.BUFFER_FULL, f"the {CATEGORIES[category]} queue holds {len(queue)} packets"
            )
        queue[key] = waiting
        self.size += 1
        return False

    def get(self, key: Hashable) -> Waiting | None:
        for queue in self._queues:
            if key in queue:
                return queue[key]
        return None

    def take(self, key: Hashable) -> Waiting | None:
        for queue in self._queues:
            if key in queue:
                self.size -= 1
                return queue.pop(key)
        return None

    def has_voice(self) -> bool:
        return bool(self._queues[0])

    def first(self) -> tuple[Hashable, Waiting] | None:
        """Within a queue, packets with no due time go first and in order, and then the earliest due."""
        queue = next(filter(None, self._queues), None)
        if queue is None:
            return None
        chosen, earliest = None, math.inf
        for key, waiting in queue.items():
            if waiting.packet.due is None:
                chosen = key
                break
            if waiting.packet.due < earliest:
                chosen, earliest = key, waiting.packet.due
        return chosen, queue[chosen]

    def drop_expired(self, now: float) -> int:
        before = self.size
        for queue in self._queues:
            for key in [key for key, waiting in queue.items() if waiting.expired(now)]:
                del queue[key]
                self.size -= 1
        return before - self.size
