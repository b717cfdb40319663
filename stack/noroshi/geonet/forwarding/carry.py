"""Store-carry-forward: packets that wait, within their lifetime, for a neighbour to take them."""

from collections.abc import Callable

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import MAX_LIFETIME, MIN_LIFETIME, Packet

LIMIT = 1024
# Trying every packet at every CAM would make the cost of a frame grow with the buffer.
_RETRY_DELAY = 0.05
_RETRY_DELAY_PER_PACKET = 0.001


class CarryBuffer:
    def __init__(self, context: Context, try_send: Callable[[Packet], object]) -> None:
        self._context = context
        self._try_send = try_send
        self._held: list[tuple[float, Packet]] = []
        self._timer: Timer | None = None
        self._due = 0.0

    def hold(self, packet: Packet) -> None:
        if len(self._held) >= LIMIT:
            raise DropError(Reason.BUFFER_FULL, f"{LIMIT} packets are already being carried")
        self._held.append((self._context.timers.now, packet))
        self._retry_within(packet.lifetime)

    def retry_soon(self) -> None:
        if self._held:
            self._retry_within(self._pause())

    def _pause(self) -> float:
        return _RETRY_DELAY + _RETRY_DELAY_PER_PACKET * len(self._held)

    def _retry_within(self, delay: float) -> None:
        due = self._context.timers.now + min(delay, MAX_LIFETIME)
        if self._timer is None or due < self._due:
            if self._timer is not None:
                self._timer.cancel()
            self._timer, self._due = self._context.timers.at(due, self._retry), due

    def _hand_over(self, packet: Packet) -> bool:
        try:
            return self._try_send(packet) is not None
        except DropError:
            return False  # There is no fix or no room, and either may come.

    def _retry(self) -> None:
        now = self._context.timers.now
        held, self._held, self._timer = self._held, [], None
        shortest = MAX_LIFETIME
        for since, packet in held:
            left = min(packet.lifetime, MAX_LIFETIME) - (now - since)
            if left < MIN_LIFETIME:
                self._context.outbox.unsent(DropError(Reason.EXPIRED))
            elif not self._hand_over(aged(packet, packet.lifetime - left)):
                self._held.append((since, packet))
                shortest = min(shortest, left)
        if self._held:
            self._retry_within(max(shortest, self._pause()))
