"""Duplicate packet detection.

The standard remembers 8 sequence numbers a source, which a burst outruns while its copies are still being
relayed. This remembers each packet for as long as it can live.
"""

from collections import OrderedDict, deque

from noroshi.wire.packet import MAX_LIFETIME, Identity, Packet

LIMIT = 16_384  # packets
_FORGOTTEN_AT_ONCE = 64  # packets
# Some relays hold a packet without shortening its lifetime.
_MIN_MEMORY = 10.0  # seconds
_COPY_WINDOW = 0.5  # seconds
_COPIES = 4096  # packets


class DuplicatePacketList:
    """The identities of multi-hop packets that were seen lately.

    Past the limit the first to come is forgotten, so a flood gains nothing by long lifetimes.
    """

    def __init__(self) -> None:
        self._until: dict[Identity, float] = {}
        self._arrivals: deque[Identity] = deque()

    def knows(self, now: float, packet: Packet) -> bool:
        """Say whether a copy of the packet is remembered."""
        return self._until.get(packet.identity, now) > now

    def remember(self, now: float, packet: Packet) -> None:
        """Remember the packet for somewhat longer than its lifetime."""
        identity = packet.identity
        arrivals = self._arrivals
        for _ in range(_FORGOTTEN_AT_ONCE):
            if not arrivals or (self._until[arrivals[0]] > now and len(arrivals) < LIMIT):
                break
            del self._until[arrivals.popleft()]
        if identity not in self._until:
            arrivals.append(identity)
        if not self.knows(now, packet):
            self._until[identity] = now + _MIN_MEMORY + min(packet.lifetime, MAX_LIFETIME)


class SingleHopDuplicates:
    """The single-hop packets that were just heard, by their content.

    They have no sequence number, but a station with several radios may hear one on each.
    """

    def __init__(self) -> None:
        self._heard: OrderedDict[bytes, tuple[float, str]] = OrderedDict()

    def knows(self, now: float, packet: Packet, radio: str) -> bool:
        """Say whether another radio has just heard the packet."""
        when, first_radio = self._heard.get(packet.after_basic_header, (now, radio))
        return first_radio != radio and now - when < _COPY_WINDOW

    def heard_on_another_radio(self, now: float, packet: Packet, radio: str) -> bool:
        """Answer as `knows` does, and remember the packet if it is new."""
        if self.knows(now, packet, radio):
            return True
        # The basic header's lifetime depends on how long each copy was queued.
        self._heard[packet.after_basic_header] = now, radio
        if len(self._heard) > _COPIES:
            self._heard.popitem(last=False)
        return False
