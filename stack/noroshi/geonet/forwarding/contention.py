"""Contention-based forwarding: whoever would carry a packet farthest waits least, and the rest give up."""

from collections.abc import Hashable
from typing import NamedTuple

from noroshi.drops import DropError, Reason
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.forwarding.buffer import BufferAdmission
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import Identity, Packet

MIN_WAIT = 0.001  # seconds
MAX_WAIT = 0.1  # seconds
LIMIT = 1024  # packets


class _Contender(NamedTuple):
    """A packet in contention, the MAC address that it came from, and its timer."""

    packet: Packet
    sender: bytes
    timer: Timer


class CbfBuffer:
    """The CBF packet buffer: packets that are broadcast when their timer ends, unless withdrawn first."""

    def __init__(self, context: Context, access: AccessInterface) -> None:
        self._context = context
        self._access = access
        self._waiting: dict[Identity, _Contender] = {}
        self._places: BufferAdmission[Identity] = BufferAdmission(
            "contention buffer", LIMIT, context.outbox, self._drop
        )

    def __len__(self) -> int:
        return len(self._waiting)

    def enter(
        self, packet: Packet, sender: bytes, lead: float, longest: float = MAX_WAIT, key: Hashable = None
    ) -> None:
        """Start a packet's timer. Raises DropError if there is no room.

        `lead` is this station's progress as a share of the most that any could make. A winner queues under
        `key`, or else under its identity.
        """
        self.drop(packet)
        self._places.take(packet.identity, packet)
        wait = longest - (longest - MIN_WAIT) * min(1.0, lead)
        since = self._context.timers.now
        timer = self._context.timers.after(wait, lambda: self._win(packet, since, key))
        self._waiting[packet.identity] = _Contender(packet, sender, timer)

    def waiting(self, copy: Packet) -> Packet | None:
        """Return this station's copy of the packet, if that is in contention."""
        contender = self._waiting.get(copy.identity)
        return contender.packet if contender else None

    def drop(self, copy: Packet) -> bool:
        """Stop waiting to send a packet, and say whether it was waiting."""
        return self._drop(copy.identity)

    def _drop(self, identity: Identity) -> bool:
        contender = self._waiting.pop(identity, None)
        if contender is not None:
            contender.timer.cancel()
            self._places.release(identity)
        return contender is not None

    def withdraw(self, copy: Packet, sender: bytes) -> None:
        """Stop contending for a packet that anyone else has sent, which is the standard's rule."""
        contender = self._waiting.get(copy.identity)
        if contender is None:
            # Having won, it may still be waiting for congestion control.
            withdrawn = self._access.cancel(copy.identity)
        else:
            # The same sender again is that transmission heard on a second radio, not a relay.
            withdrawn = sender != contender.sender and self.drop(copy)
        if withdrawn:
            self._context.outbox.unsent(DropError(Reason.RELAYED_BY_OTHER))

    def _win(self, packet: Packet, since: float, key: Hashable) -> None:
        self.drop(packet)
        packet = aged(packet, self._context.timers.now - since)
        with self._context.outbox.counting_unsent():
            if not packet.lifetime:
                raise DropError(Reason.EXPIRED)
            self._access.transmit(packet, key=key or packet.identity)
