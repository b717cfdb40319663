"""One radio's way onto the air: its queues, its busy ratio, and the gate of congestion control."""

import math
from collections.abc import Callable, Hashable
from typing import Literal

from noroshi.access.airtime import airtime
from noroshi.access.dcc import CONTROLS
from noroshi.access.queues import Queues, Waiting
from noroshi.access.shares import URGENT_WARNINGS
from noroshi.drops import DropError, Reason
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import MIN_LIFETIME, Packet

# The standard measures every 100 ms and acts on the mean of two, which is one measurement of this length.
_UPDATE_INTERVAL = 0.2
_SURVEY_LIFETIME = 0.5
ROUNDING = 1e-9


class Channel:
    def __init__(self, context: Context, transmit: Callable[[Packet, bytes], int]) -> None:
        """`transmit` answers with the size of the frame that it made, or raises DropError."""
        self.queues = Queues(context.config.access.queue_length, context.outbox)
        self.busy_ratio = 0.0
        self.measured_by: Literal["survey", "airtime"] = "airtime"
        self._timers = context.timers
        self._outbox = context.outbox
        self._rate = context.config.access.rate
        self._control = CONTROLS[context.config.access.congestion_control]()
        self._transmit = transmit
        self._held = False
        self._last_sent, self._last_airtime = -math.inf, 0.0
        self._reserved_until = -math.inf
        self._gate_timer: Timer | None = None
        self._busy, self._measuring_since = 0.0, context.timers.now
        self._survey, self._surveyed = 0.0, -math.inf
        # Stations that start together must not all react in the same instant.
        self._timers.after(_UPDATE_INTERVAL * context.random.uniform(0.5, 1), self._update)

    @property
    def gap(self) -> float:
        """The pause that follows the last frame."""
        return self._control.gap(self._last_airtime)

    @property
    def reopens(self) -> float:
        return self._last_sent + self.gap

    def gap_after(self, frame_size: int) -> float:
        return self._control.gap(self._airtime(frame_size))

    def carries(self, slot: Hashable) -> bool:
        """Whether packets of that slot belong on this radio."""
        return True

    def check(self, packet: Packet, destination: bytes) -> None:
        """Raises DropError for a packet that this radio can never send."""

    def hear(self, frame_size: int) -> None:
        self._busy += self._airtime(frame_size)

    def report_survey(self, busy_ratio: float) -> None:
        """The driver's own figure, which also counts what could not be decoded."""
        self._survey, self._surveyed = min(1.0, max(0.0, busy_ratio)), self._timers.now

    def hold(self, held: bool) -> None:
        """While the radio is briefly away, packets wait instead of being lost."""
        self._held = held
        self._serve()

    def reserve(self, until: float) -> None:
        """Keep the next turn for an urgent warning of this station's, which will come by then."""
        self._reserved_until = max(self._reserved_until, until)

    def submit(self, packet: Packet, destination: bytes, key: Hashable) -> bool:
        """Say whether the packet left at once. Raises DropError if it can neither leave nor wait."""
        self.check(packet, destination)
        if not self.queues.size and not self._held and self._is_open(self._turn_for(packet, destination)):
            self._send(packet, destination)
            return True
        self.queues.put(key, Waiting(packet, destination, self._timers.now))
        if self._gate_timer is None or packet.claim.share is URGENT_WARNINGS:
            self._serve()
        return False

    def _airtime(self, frame_size: int) -> float:
        return airtime(frame_size, self._rate)

    def _opens_at(self, packet: Packet, destination: bytes) -> float:
        return self.reopens

    def _is_open(self, opening: float) -> bool:
        return self._timers.now >= opening - ROUNDING

    def _turn_for(self, packet: Packet, destination: bytes) -> float:
        """The earliest time at which the packet may leave."""
        opening = self._opens_at(packet, destination)
        may_pass = packet.claim.share is URGENT_WARNINGS or self.queues.owes_a_turn
        return opening if may_pass else max(opening, self._reserved_until)

    def _serve(self) -> None:
        if self._gate_timer is not None:
            self._gate_timer.cancel()
            self._gate_timer = None
        while self.queues.size and not self._held:
            key = self.queues.first()
            waiting = self.queues.get(key)
            assert waiting is not None
            if not self._is_open(opening := self._turn_for(waiting.packet, waiting.destination)):
                self._gate_timer = self._timers.at(opening, self._serve)
                return
            self._give_turn(key, waiting)

    def _give_turn(self, key: Hashable, waiting: Waiting) -> None:
        if waiting.expired(self._timers.now):
            self.queues.drop(key, DropError(Reason.EXPIRED))
            return
        self.queues.take(key, has_turn=True)
        # The field is coarse, and would make a whole step of a wait that is shorter than its finest.
        waited = self._timers.now - waiting.since
        try:
            self._send(aged(waiting.packet, waited if waited >= MIN_LIFETIME else 0), waiting.destination)
        except DropError as error:
            self._outbox.unsent(error, waiting.packet.claim.on_outcome)

    def _send(self, packet: Packet, destination: bytes) -> None:
        """A packet that cannot be signed raises DropError, and leaves the turn to the next."""
        self._last_airtime = self._airtime(self._transmit(packet, destination))
        self._last_sent = self._timers.now
        self._busy += self._last_airtime
        self.queues.note_turn(packet)

    def _update(self) -> None:
        now = self._timers.now
        self._timers.after(_UPDATE_INTERVAL, self._update)
        if now - self._surveyed <= _SURVEY_LIFETIME:
            self.busy_ratio = self._survey
            self.measured_by = "survey"
        else:
            self.busy_ratio = min(1.0, self._busy / (now - self._measuring_since))
            self.measured_by = "airtime"
        self._busy = 0.0
        self._measuring_since = now
        self._control.update(self.busy_ratio)
        if self.queues.size:
            # A queue that is never served would otherwise stay full of dead packets.
            self.queues.drop_expired(now)
            self._serve()
