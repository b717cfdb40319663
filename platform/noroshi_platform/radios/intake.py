"""Hands a radio's frames to the station: in order while it keeps up, and by urgency when it does not."""

import asyncio
from collections.abc import Callable

from noroshi.drops import Reason
from noroshi.wire.dissect import Dissection, Fault
from noroshi_platform.radios.backlog import Backlog, Heard
from noroshi_platform.system.pauses import boot_time

# Stands in for a frame that was buffered during a pause, so that it is counted and not believed.
TOO_OLD: Heard = (
    Dissection(fault=Fault(Reason.EXPIRED, "the frame waited unread while this station was paused")),
    None,
)
_FRAMES_IN_ORDER = 32  # frames in a batch that is delivered without sorting
# A flood must leave the loop time for timers, the API and reading, however costly its frames are.
_TURN = 0.002  # seconds
# While frames are left in the kernel, reading them comes first, or it would drop warnings with the rest.
_SHORT_TURN = 0.0005  # seconds


class Intake:
    """The way from a radio's reader to the station, with a backlog for what cannot be delivered at once."""

    def __init__(
        self, deliver: Callable[[bytes | Dissection, int | None], None], end_turn: Callable[[int], None]
    ) -> None:
        """Take the callbacks. `end_turn` follows each run of deliveries, with how many frames were shed."""
        self._deliver = deliver
        self._end_turn = end_turn
        self._backlog = Backlog()
        self._next_turn: asyncio.Handle | None = None
        self._more_waiting = False

    def take(self, read_at: float, frames: list[Heard], more_waiting: bool = False) -> None:
        """Deliver frames, or queue them if the station is behind.

        `read_at` is when reading them began, by `boot_time`. `more_waiting` means that the kernel holds more.
        """
        self._more_waiting = more_waiting
        delivered = 0
        if self._next_turn is None and len(frames) <= _FRAMES_IN_ORDER:
            for frame, rssi in frames:
                if boot_time() - read_at > _TURN:
                    break
                self._deliver(frame, rssi)
                delivered += 1
        shed = 0
        if delivered < len(frames):
            self._backlog.add(read_at, frames[delivered:])
            shed = self._backlog.shed(boot_time())
            self._plan_turn()
        if delivered or shed:
            self._end_turn(shed)

    def _plan_turn(self) -> None:
        if self._next_turn is None and self._backlog:
            self._next_turn = asyncio.get_running_loop().call_soon(self._serve)

    def _serve(self) -> None:
        began = boot_time()
        turn = _SHORT_TURN if self._more_waiting else _TURN
        shed = self._backlog.shed(began)
        try:
            while (heard := self._backlog.pop()) is not None:
                self._deliver(*heard)
                if boot_time() - began > turn:
                    break
        finally:
            self._next_turn = None
            self._plan_turn()
            self._end_turn(shed)
