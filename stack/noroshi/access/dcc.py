"""Decentralized congestion control (TS 102 687 V1.2.1): the pause that must follow a frame."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Protocol

MAX_GAP = 1.0  # seconds


class Dcc(Protocol):
    """An algorithm of congestion control."""

    def update(self, busy_ratio: float) -> None:
        """Take the mean of the last two measurements of the busy ratio, every 200 ms."""

    def gap(self, airtime: float) -> float:
        """Return the pause that must follow a frame of that airtime, both in seconds."""


class AdaptiveDcc:
    """The adaptive approach.

    Every station steers its share of the time so that together they fill the channel to the target.
    """

    ALPHA = 0.016  # the share of the duty cycle that each update forgets
    BETA = 0.0012  # duty cycle for each unit of busy ratio below the target
    TARGET = 0.68  # busy ratio
    MIN_DUTY = 0.0006  # share of the time
    MAX_DUTY = 0.03  # share of the time
    MIN_STEP = -0.000_25  # duty cycle in one update
    MAX_STEP = 0.0005  # duty cycle in one update
    MIN_GAP = 0.025  # seconds

    def __init__(self) -> None:
        self.duty_cycle = (self.MIN_DUTY + self.MAX_DUTY) / 2
        self._smoothed: float | None = None

    def update(self, busy_ratio: float) -> None:
        """Move the duty cycle one step towards the target busy ratio."""
        self._smoothed = busy_ratio if self._smoothed is None else (self._smoothed + busy_ratio) / 2
        step = min(self.MAX_STEP, max(self.MIN_STEP, self.BETA * (self.TARGET - self._smoothed)))
        self.duty_cycle = min(self.MAX_DUTY, max(self.MIN_DUTY, (1 - self.ALPHA) * self.duty_cycle + step))

    def gap(self, airtime: float) -> float:
        """Return the pause in seconds that keeps the station to its duty cycle."""
        return min(MAX_GAP, max(self.MIN_GAP, airtime / self.duty_cycle))


class _ReactiveStates:
    """The state machine of one table: relaxed, three active states and restrictive."""

    def __init__(self, thresholds: tuple[float, ...], gaps: tuple[float, ...]) -> None:
        self._thresholds = thresholds
        self._gaps = gaps
        self._state = 0

    def update(self, busy_ratio: float) -> None:
        """Move at most one state towards that of the busy ratio."""
        wanted = bisect_right(self._thresholds, busy_ratio)
        self._state += (wanted > self._state) - (wanted < self._state)

    @property
    def gap(self) -> float:
        return self._gaps[self._state]


class ReactiveDcc:
    """The reactive approach, with one table for frames of up to 500 µs and one for up to 1 ms."""

    SHORT = 500e-6  # seconds of airtime
    LONG = 1e-3  # seconds of airtime

    def __init__(self) -> None:
        self._short = _ReactiveStates((0.30, 0.40, 0.50, 0.65), (0.05, 0.1, 0.2, 0.25, 1.0))
        self._long = _ReactiveStates((0.30, 0.40, 0.50, 0.60), (0.1, 0.2, 0.4, 0.5, 1.0))

    def update(self, busy_ratio: float) -> None:
        """Move both tables' states towards the busy ratio."""
        self._short.update(busy_ratio)
        self._long.update(busy_ratio)

    def gap(self, airtime: float) -> float:
        """Return the current state's pause in seconds, from the table for that airtime."""
        if airtime <= self.SHORT:
            return self._short.gap
        # A frame longer than either table covers waits longer, so that it takes no greater share.
        return min(MAX_GAP, self._long.gap * max(1.0, airtime / self.LONG))


class NoDcc:
    """No congestion control: frames follow each other at once."""

    def update(self, busy_ratio: float) -> None:
        """Ignore the channel's load."""

    def gap(self, airtime: float) -> float:
        """Return no pause."""
        return 0.0


CONTROLS: dict[str, Callable[[], Dcc]] = {
    "adaptive": AdaptiveDcc,
    "reactive": ReactiveDcc,
    "off": NoDcc,
}
