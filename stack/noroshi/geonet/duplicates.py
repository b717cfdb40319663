"""Duplicate packet detection.

The standard remembers 8 sequence numbers a source, which a burst outruns while its copies are still being
relayed. This remembers each packet for as long as it can live.
"""

from collections import OrderedDict

from noroshi.wire.packet import MAX_LIFETIME, Identity, Packet

LIMIT = 32_768
# Some relays hold a packet without shortening its lifetime.
_MIN_MEMORY = 10.0  # seconds
_COPY_WINDOW = 0.5  # seconds
_COPIES = 4096


class Duplicates:
    """In two generations. Past the limit the older goes, so a flood gains nothing by long lifetimes."""

    def __init__(self) -> None:
        # Until when each packet is remembered, and the latest of those times.
        self._newer: dict[Identity, float] = {}
        self._older: dict[Identity, float] = {}
        self._newer_ends = 0.0
        self._older_ends = 0.0

    def knows(self, now: float, packet: Packet) -> bool:
        identity = packet.identity
        return self._newer.get(identity, now) > now or self._older.get(identity, now) > now

    def remember(self, now: float, packet: Packet) -> None:
        if self.knows(now, packet):
            return
        if not self._older or now >= self._older_ends or len(self._newer) >= LIMIT // 2:
            self._older = self._newer
            self._older_ends = self._newer_ends
            self._newer = {}
            self._newer_ends = now
        until = self._newer[packet.identity] = now + _MIN_MEMORY + min(packet.lifetime, MAX_LIFETIME)
        self._newer_ends = max(self._newer_ends, until)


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
