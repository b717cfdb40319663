"""Contention-based forwarding: whoever would carry a packet farthest waits least, and the rest give up."""

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.geonet.link import Link
from noroshi.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import Packet

MIN_WAIT, MAX_WAIT = 0.001, 0.1
LIMIT = 1024


class Contention:
    def __init__(self, context: Context, link: Link) -> None:
        self._context = context
        self._link = link
        self._waiting: dict[tuple[bytes, int, int], tuple[Timer, bytes]] = {}

    def enter(self, packet: Packet, sender: bytes, progress: float) -> None:
        if len(self._waiting) >= LIMIT:
            raise DropError(Reason.BUFFER_FULL, f"{LIMIT} packets are already in contention")
        share = min(1.0, progress / self._context.config.geonet.radio_range)
        wait = MAX_WAIT - (MAX_WAIT - MIN_WAIT) * share
        since = self._context.timers.now
        timer = self._context.timers.after(wait, lambda: self._win(packet, since))
        self._waiting[packet.identity] = timer, sender

    def withdraw(self, packet: Packet, sender: bytes) -> None:
        timer, first_sender = self._waiting.get(packet.identity, (None, sender))
        if timer is None:
            # Having won, it may still be waiting for congestion control.
            withdrawn = self._link.cancel(packet.identity)
        # The same sender again is that transmission heard on a second radio, not a relay.
        elif withdrawn := sender != first_sender:
            timer.cancel()
            del self._waiting[packet.identity]
        if withdrawn:
            self._context.outbox.unsent(DropError(Reason.RELAYED_BY_OTHER))

    def _win(self, packet: Packet, since: float) -> None:
        self._waiting.pop(packet.identity, None)
        packet = aged(packet, self._context.timers.now - since)
        with self._context.outbox.counting_unsent():
            if not packet.lifetime:
                raise DropError(Reason.EXPIRED)
            self._link.transmit(packet, key=packet.identity)
