"""One radio's way onto the air: its queues, its busy ratio, and the gate of congestion control."""

import math
from collections.abc import Callable, Hashable
from typing import Literal

from noroshi.access.airtime import airtime
from noroshi.access.congestion import CONTROLS
from noroshi.access.edca import Queues, Waiting
from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.timers import Timer
from noroshi.wire.geonet import aged
from noroshi.wire.packet import BEACON_SLOT, CAM_SLOT, MIN_LIFETIME, Packet

# The standard measures every 100 ms and acts on the mean of two, which is one measurement of this length.
_UPDATE_INTERVAL = 0.2
_SURVEY_LIFETIME = 0.5
_MAX_CAM_WAIT = 0.5
ROUNDING = 1e-9


class Channel:
    def __init__(self, context: Context, transmit: Callable[[Packet, bytes], int]) -> None:
        """`transmit` answers with the size of the frame that it made."""
        self.queues = Queues(context.config.access.queue_length)
        self.busy_ratio = 0.0
        self.measured_by: Literal["survey", "airtime"] = "airtime"
        self._timers = context.timers
        self._outbox = context.outbox
        self._rate = context.config.access.rate
        self._control = CONTROLS[context.config.access.congestion_control]()
        self._transmit = transmit
        self._held = False
        self._last_sent, self._last_airtime = -math.inf, 0.0
        self._last_was_voice, self._cam_waits_since = False, math.inf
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

    def hear(self, frame_size: int) -> None:
        self._busy += self._airtime(frame_size)

    def report_survey(self, busy_ratio: float) -> None:
        """The driver's own figure, which also counts what could not be decoded."""
        self._survey, self._surveyed = min(1.0, max(0.0, busy_ratio)), self._timers.now

    def hold(self, held: bool) -> None:
        """While the radio is briefly away, packets wait instead of being lost."""
        self._held = held
        self._serve()

    def submit(self, packet: Packet, destination: bytes, key: Hashable) -> bool:
        """Say whether the packet left at once. Raises DropError if its queue is full."""
        if not self.queues and not self._held and self._is_open(self._opens_at(packet, destination)):
            self._send(packet, destination)
            return True
        if self.queues.put(key, Waiting(packet, destination, self._timers.now)):
            self._outbox.unsent(DropError(Reason.REPLACED))
        if packet.slot == CAM_SLOT:
            self._cam_waits_since = min(self._cam_waits_since, self._timers.now)
        if self._gate_timer is None:
            self._serve()
        return False

    def _airtime(self, frame_size: int) -> float:
        return airtime(frame_size, self._rate)

    def _opens_at(self, packet: Packet, destination: bytes) -> float:
        return self.reopens

    def _is_open(self, opening: float) -> bool:
        return self._timers.now >= opening - ROUNDING

    def _next(self) -> tuple[Hashable, Waiting] | None:
        """By priority alone, relaying for a few busy neighbours would make this vehicle invisible."""
        overdue = self._timers.now - self._cam_waits_since >= _MAX_CAM_WAIT
        # A lone urgent warning still goes first; only a run of them has to let the CAM through.
        may_pass = overdue and (self._last_was_voice or not self.queues.has_voice())
        if may_pass and (cam := self.queues.get(CAM_SLOT)) is not None:
            return CAM_SLOT, cam
        return self.queues.first()

    def _serve(self) -> None:
        now, opening = self._timers.now, None
        while not self._held and (chosen := self._next()):
            key, waiting = chosen
            if not self._is_open(opens_at := self._opens_at(waiting.packet, waiting.destination)):
                opening = opens_at
                break
            self.queues.take(key)
            if waiting.expired(now):
                self._outbox.unsent(DropError(Reason.EXPIRED))
            else:
                # The field is coarse, and would make a whole step of a wait that is shorter than its finest.
                waited = now - waiting.since
                self._send(aged(waiting.packet, waited if waited >= MIN_LIFETIME else 0), waiting.destination)
        if self._gate_timer is not None:
            self._gate_timer.cancel()
        self._gate_timer = None if opening is None else self._timers.at(opening, self._serve)

    def _send(self, packet: Packet, destination: bytes) -> None:
        self._last_sent = self._timers.now
        self._last_was_voice = packet.traffic_class == 0 and packet.slot != BEACON_SLOT
        if packet.slot == CAM_SLOT:
            self._cam_waits_since = math.inf
        self._last_airtime = self._airtime(self._transmit(packet, destination))
        self._busy += self._last_airtime

    def _update(self) -> None:
        now = self._timers.now
        if now - self._surveyed <= _SURVEY_LIFETIME:
            self.busy_ratio, self.measured_by = self._survey, "survey"
        else:
            self.busy_ratio, self.measured_by = (
                min(1.0, self._busy / (now - self._measuring_since)),
                "airtime",
            )
        self._busy, self._measuring_since = 0.0, now
        self._control.update(self.busy_ratio)
        self._timers.after(_UPDATE_INTERVAL, self._update)
        if self.queues:
            # A queue that is never served would otherwise stay full of dead packets.
            for _ in range(self.queues.drop_expired(now)):
                self._outbox.unsent(DropError(Reason.EXPIRED))
            self._serve()
