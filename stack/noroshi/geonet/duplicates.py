"""Duplicate packet detection.

The standard remembers 8 sequence numbers a source, which a burst outruns while its copies are still being
relayed. This remembers each packet for as long as it can live.
"""

import heapq
from collections import OrderedDict

from noroshi.wire.packet import MAX_LIFETIME, Identity, Packet

LIMIT = 65_536
# Some relays hold a packet without shortening its lifetime.
_MIN_MEMORY = 10.0
_COPY_WINDOW, _COPIES = 0.5, 4096


class Duplicates:
    def __init__(self) -> None:
        self._until: dict[Identity, float] = {}
        self._expiries: list[tuple[float, Identity]] = []

    def knows(self, now: float, packet: Packet) -> bool:
        return self._until.get(packet.identity, now) > now

    def remember(self, now: float, packet: Packet) -> None:
        identity, expiries = packet.identity, self._expiries
        while expiries and (expiries[0][0] <= now or len(expiries) > LIMIT):
            del self._until[heapq.heappop(expiries)[1]]
        if identity not in self._until:
            self._until[identity] = until = now + _MIN_MEMORY + min(packet.lifetime, MAX_LIFETIME)
            heapq.heappush(expiries, (until, identity))


class Copies:
    """A single-hop packet has no sequence number, but a station with several radios may hear it on each."""

    def __init__(self) -> None:
        self._heard: OrderedDict[bytes, tuple[float, str]] = OrderedDict()

    def knows(self, now: float, packet: Packet, radio: str) -> bool:
        when, first_radio = self._heard.get(packet.raw[4:], (now, radio))
        return first_radio != radio and now - when < _COPY_WINDOW

    def heard_on_another_radio(self, now: float, packet: Packet, radio: str) -> bool:
        if self.knows(now, packet, radio):
            return True
        # The basic header's lifetime depends on how long each copy was queued.
        self._heard[packet.raw[4:]] = now, radio
        if len(self._heard) > _COPIES:
            self._heard.popitem(last=False)
        return False
