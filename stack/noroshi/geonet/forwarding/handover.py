"""Handovers to a named relay. A broadcast has no acknowledgement, so its sender listens for the relay."""

from collections.abc import Callable
from dataclasses import dataclass, field

from noroshi.drops import DropError, Reason
from noroshi.ldm.moving_object import MovingObject
from noroshi.runtime.admission import Admission
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import Identity, Packet

LIMIT = 1024  # packets
_JITTER = 0.85, 1.15  # factors of the wait


@dataclass(slots=True)
class Handover:
    """A packet that has left, and the relays that were named for it and have not been heard yet."""

    packet: Packet
    timer: Timer
    named: list[MovingObject] = field(default_factory=list)
    has_failed: bool = False


class Handovers:
    """The open handovers. A packet whose relay stays silent is given to `send_again`."""

    def __init__(self, context: Context, send_again: Callable[[Packet], object]) -> None:
        self._context = context
        self._patience = context.config.geonet.take_over_after
        self._send_again = send_again
        self.open: dict[Identity, Handover] = {}
        self._admission: Admission[Identity] = Admission(
            "handovers",
            LIMIT,
            context.outbox.counts.crowding,
            lambda identity: self.open[identity].packet.claim.share.weight,
            lambda identity: self.close(self.open[identity].packet),
        )

    def watch(self, packet: Packet, relay: MovingObject) -> None:
        """Listen for the relay of a packet that has just left.

        With no place it goes unwatched, as any other broadcast does.
        """
        handover = self.open.get(packet.identity)
        if not self._admission.admit(
            packet.identity, packet.standing_here, lambda: packet.claim.share.weight
        ):
            return
        # Two senders who cannot hear each other, and spoilt each other's frame, must not do so again.
        patience = self._patience * self._context.random.uniform(*_JITTER)
        timer = self._context.timers.after(patience, lambda: self._take_over(packet))
        if handover is None:
            handover = Handover(packet, timer)
            self.open[packet.identity] = handover
        else:
            handover.timer.cancel()
            handover.packet = packet
            handover.timer = timer
        handover.named.append(relay)

    def close(self, packet: Packet) -> None:
        """Stop listening for the packet's relay."""
        if (handover := self.open.pop(packet.identity, None)) is not None:
            handover.timer.cancel()
            self._admission.release(packet.identity)

    def _take_over(self, packet: Packet) -> None:
        handover = self.open[packet.identity]
        handover.has_failed = True
        for relay in handover.named:
            relay.failed_to_relay = True
        packet = aged(packet, self._patience)
        # It may never leave its queue.
        handover.timer = self._context.timers.after(packet.lifetime, lambda: self.close(packet))
        self._context.outbox.counts.take_overs += 1
        with self._context.outbox.counting_unsent():
            if not packet.lifetime:
                raise DropError(Reason.EXPIRED)
            self._send_again(packet)
