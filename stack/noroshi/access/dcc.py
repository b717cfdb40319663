"""Decentralized congestion control (TS 102 687 V1.2.1): the pause that must follow a frame."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Protocol

MAX_GAP = 1.0


class Dcc(Protocol):
    def update(self, busy_ratio: float) -> None:
        """Called every 200 ms with the mean of the last two measurements."""

    def gap(self, airtime: float) -> float: ...


class AdaptiveDcc:
    """Every station steers its share of the time so that together they fill the channel to the target."""

    ALPHA, BETA, TARGET = 0.016, 0.0012, 0.68
    MIN_DUTY, MAX_DUTY = 0.0006, 0.03
    MIN_STEP, MAX_STEP = -0.000_25, 0.0005
    MIN_GAP = 0.025

    def __init__(self) -> None:
        self.duty_cycle = (self.MIN_DUTY + self.MAX_DUTY) / 2
        self._smoothed: float | None = None

    def update(self, busy_ratio: float) -> None:
        self._smoothed = busy_ratio if self._smoothed is None else (self._smoothed + busy_ratio) / 2
        step = min(self.MAX_STEP, max(self.MIN_STEP, self.BETA * (self.TARGET - self._smoothed)))
        self.duty_cycle = min(self.MAX_DUTY, max(self.MIN_DUTY, (1 - self.ALPHA) * self.duty_cycle + step))

    def gap(self, airtime: float) -> float:
        return min(MAX_GAP, max(self.MIN_GAP, airtime / self.duty_cycle))


class _States:
    """Relaxed, three active states and restrictive. It moves one state at a time."""

    def __init__(self, thresholds: tuple[float, ...], gaps: tuple[float, ...]) -> None:
        self._thresholds = thresholds
        self._gaps = gaps
        self._state = 0

    def update(self, busy_ratio: float) -> None:
        wanted = bisect_right(self._thresholds, busy_ratio)
        self._state += (wanted > self._state) - (wanted < self._state)

    @property
    def gap(self) -> float:
        return self._gaps[self._state]


class ReactiveDcc:
    """The standard has one table for frames of up to 500 µs and one for up to 1 ms."""

    SHORT, LONG = 500e-6, 1e-3

    def __init__(self) -> None:
        self._short = _States((0.30, 0.40, 0.50, 0.65), (0.05, 0.1, 0.2, 0.25, 1.0))
        self._long = _States((0.30, 0.40, 0.50, 0.60), (0.1, 0.2, 0.4, 0.5, 1.0))

    def update(self, busy_ratio: float) -> None:
        self._short.update(busy_ratio)
        self._long.update(busy_ratio)

    def gap(self, airtime: float) -> float:
        if airtime <= self.SHORT:
            return self._short.gap
        # A frame longer than either table covers waits longer, so that it takes no greater share.
        return min(MAX_GAP, self._long.gap * max(1.0, airtime / self.LONG))


class NoDcc:
    def update(self, busy_ratio: float) -> None:
        """The channel's load changes nothing."""

    def gap(self, airtime: float) -> float:
        return 0.0


CONTROLS: dict[str, Callable[[], Dcc]] = {
    "adaptive": AdaptiveDcc,
    "reactive": ReactiveDcc,
    "off": NoDcc,
}
