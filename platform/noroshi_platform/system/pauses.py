"""Notices that this process did not run for a while: it was stopped, suspended or starved.

Input that was buffered meanwhile is old, though nothing in it says so.
"""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

# After a pause, what was buffered comes in one rush. It ends at the first gap, or at a time limit.
END_OF_RUSH = 0.02  # seconds without input
LONGEST_RUSH = 0.5  # seconds
_HEARTBEAT = 0.25  # seconds
_CLOCK_STEP = 0.1  # seconds; the system clock is never slewed by this much in a pause of a few minutes


def boot_time() -> float:
    """Return seconds on a clock that never steps and, unlike the loop's, runs on through a suspend."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class Pause(NamedTuple):
    """A time for which this process did not run."""

    seconds: float
    clock_stepped: bool  # so times by the system clock say nothing about ages


class PauseWatch:
    """A detector that calls `on_pause` once after each pause of over `limit` seconds.

    A reader calls `check` before it trusts its input, since it may be woken ahead of the heartbeat.
    """

    def __init__(self, limit: float, on_pause: Callable[[Pause], None]) -> None:
        self._limit = limit
        self._on_pause = on_pause
        self._timer: asyncio.TimerHandle | None = None
        self._awake = boot_time()
        self._system_time = time.time()

    def start(self) -> None:
        """Start the heartbeat, unless it is running. Earlier pauses do not count."""
        if self._timer is None:
            self._awake = boot_time()
            self._system_time = time.time()
            self._beat()

    def stop(self) -> None:
        """Stop the heartbeat, and report no more pauses."""
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def check(self) -> float:
        """Look for a pause, and return the time by `boot_time`."""
        now = boot_time()
        system_time = time.time()
        gap = now - self._awake
        step = system_time - self._system_time - gap
        self._awake = now
        self._system_time = system_time
        if gap > self._limit and self._timer is not None:
            self._on_pause(Pause(gap, abs(step) > _CLOCK_STEP))
        return now

    def _beat(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_HEARTBEAT, self._beat)
        self.check()
