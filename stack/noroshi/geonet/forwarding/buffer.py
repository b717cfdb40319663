"""The places in a buffer of packets that wait to be forwarded."""

from collections.abc import Callable
from typing import Generic

from noroshi.drops import DropError, Reason
from noroshi.runtime.admission import Admission, K
from noroshi.runtime.outbox import Outbox
from noroshi.wire.packet import Packet


class BufferAdmission(Generic[K]):
    """A buffer's places, given by the rule of every table. A packet matters as much as its share weighs."""

    def __init__(self, name: str, limit: int, outbox: Outbox, evict: Callable[[K], object]) -> None:
        """Make `limit` places. `evict` takes a packet out of the buffer."""
        self._packets: dict[K, Packet] = {}
        self._outbox = outbox
        self._take_out = evict
        self._detail = f"the {name} holds {limit} packets"
        self._admission: Admission[K] = Admission(
            name,
            limit,
            outbox.counts.crowding,
            lambda key: self._packets[key].claim.share.weight,
            self._evict,
        )

    def take(self, key: K, packet: Packet) -> None:
        """Give the packet a place, or raise DropError."""
        if not self._admission.admit(key, packet.standing_here, lambda: packet.claim.share.weight):
            raise DropError(Reason.BUFFER_FULL, self._detail)
        self._packets[key] = packet

    def release(self, key: K) -> None:
        """Free a packet's place, if it has one."""
        self._admission.release(key)
        self._packets.pop(key, None)

    def _evict(self, key: K) -> None:
        packet = self._packets.pop(key)
        self._take_out(key)
        self._outbox.unsent(DropError(Reason.BUFFER_FULL, self._detail), packet.claim.on_outcome)
