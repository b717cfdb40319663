"""Store-carry-forward: packets that wait, within their lifetime, for a neighbour to take them."""

import itertools
from collections.abc import Callable

from noroshi.drops import DropError, Reason
from noroshi.geonet.forwarding.buffer import BufferAdmission
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import MAX_LIFETIME, MIN_LIFETIME, Packet

LIMIT = 1024  # packets
# Trying every packet at every CAM would make the cost of a frame grow with the buffer.
_RETRY_DELAY = 0.05  # seconds
_RETRY_DELAY_PER_PACKET = 0.001  # seconds
# A full buffer is tried in parts, so that other timers are not held up.
_TRIED_AT_ONCE = 32  # packets
_PAUSE_BETWEEN_PARTS = 0.002  # seconds


class CarryBuffer:
    """The forwarding packet buffer. It offers each packet to `try_send` until that is not None."""

    def __init__(self, context: Context, try_send: Callable[[Packet], object]) -> None:
        self._context = context
        self._try_send = try_send
        # By serial number, since single-hop packets have no identity of their own.
        self._serials = itertools.count()
        self._held: dict[int, tuple[float, Packet]] = {}
        self._places: BufferAdmission[int] = BufferAdmission(
            "carry buffer", LIMIT, context.outbox, self._drop
        )
        self._timer: Timer | None = None
        self._due = 0.0

    def hold(self, packet: Packet) -> None:
        """Keep a packet until there is a way on or it expires. Raises DropError if there is no room."""
        serial = next(self._serials)
        self._places.take(serial, packet)
        self._held[serial] = self._context.timers.now, packet
        self._retry_within(packet.lifetime)

    def _drop(self, serial: int) -> None:
        del self._held[serial]
        self._places.release(serial)

    def retry_soon(self) -> None:
        """Try every packet again shortly, since there may be a new way on."""
        if self._held:
            self._retry_within(self._pause())

    def _pause(self) -> float:
        return _RETRY_DELAY + _RETRY_DELAY_PER_PACKET * len(self._held)

    def _retry_within(self, delay: float) -> None:
        due = self._context.timers.now + min(delay, MAX_LIFETIME)
        if self._timer is None or due < self._due:
            if self._timer is not None:
                self._timer.cancel()
            self._timer = self._context.timers.at(due, self._retry)
            self._due = due

    def _hand_over(self, packet: Packet) -> bool:
        try:
            return self._try_send(packet) is not None
        except DropError:
            return False  # There is no fix or no room, and either may come.

    def _retry(self) -> None:
        self._timer = None
        self._try_part(list(self._held))

    def _try_part(self, untried: list[int]) -> None:
        timers = self._context.timers
        if rest := untried[_TRIED_AT_ONCE:]:
            timers.after(_PAUSE_BETWEEN_PARTS, lambda: self._try_part(rest))
        for serial in filter(self._held.__contains__, untried[:_TRIED_AT_ONCE]):
            since, packet = self._held[serial]
            left = min(packet.lifetime, MAX_LIFETIME) - (timers.now - since)
            if left < MIN_LIFETIME:
                self._drop(serial)
                self._context.outbox.unsent(DropError(Reason.EXPIRED))
            elif self._hand_over(aged(packet, packet.lifetime - left)):
                self._drop(serial)
            else:
                self._retry_within(max(left, self._pause()))
