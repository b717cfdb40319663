"""Timers on a clock that the caller moves."""

import functools
import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any


class Timer:
    """An action that is waiting for its time."""

    __slots__ = ("action",)

    def __init__(self, action: Callable[[], object]) -> None:
        self.action: Callable[[], object] | None = action

    def cancel(self) -> None:
        """Keep the action from running again."""
        self.action = None


class Timers:
    """A heap of timers, and the time in seconds up to which they have run."""

    def __init__(self, now: float, on_fault: Callable[[Exception], object] | None = None) -> None:
        """Start at `now`. With `on_fault`, an action's exception goes there, and the others still run."""
        self.now = now
        # While a user's service runs: how to run more of its code, so that a fault counts as that service's.
        self.running_service: Callable[..., None] | None = None
        self._on_fault = on_fault
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()

    def at(self, when: float, action: Callable[[], object]) -> Timer:
        """Set a timer for the time `when`."""
        timer = Timer(action)
        heapq.heappush(self._heap, (when, next(self._order), timer))
        return timer

    def after(self, delay: float, action: Callable[[], object]) -> Timer:
        """Set a timer for `delay` seconds from now."""
        return self.at(self.now + delay, action)

    def next_due(self) -> float:
        """Return when the next timer is due, or infinity."""
        heap = self._heap
        while heap and heap[0][2].action is None:
            heapq.heappop(heap)
        return heap[0][0] if heap else math.inf

    def advance(self, now: float) -> None:
        """Run what is due. A late action sees the real time, so it cannot catch up in a burst."""
        if now > self.now:
            self.now = now
        heap = self._heap
        while heap and heap[0][0] <= self.now:
            action = heapq.heappop(heap)[2].action
            if action is not None:
                self.isolate(action)

    def attributed(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        """Return a callback that is being subscribed, tied to the user's service that is doing so, if any."""
        return functools.partial(self.running_service, callback) if self.running_service else callback

    def isolate(self, action: Callable[..., object], *arguments: Any) -> None:
        """Run an action now, with an exception treated as a timer's is."""
        try:
            action(*arguments)
        except Exception as error:
            if self._on_fault is None:
                raise
            self._on_fault(error)
