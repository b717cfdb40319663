"""Timers on a clock that the caller moves."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any


class Timer:
    __slots__ = ("action",)

    def __init__(self, action: Callable[[], object]) -> None:
        self.action: Callable[[], object] | None = action

    def cancel(self) -> None:
        self.action = None


class Timers:
    def __init__(self, now: float, on_fault: Callable[[Exception], object] | None = None) -> None:
        """With `on_fault`, an exception in one action goes there, and the other actions still run."""
        self.now = now
        self._on_fault = on_fault
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()

    def at(self, when: float, action: Callable[[], object]) -> Timer:
        timer = Timer(action)
        heapq.heappush(self._heap, (when, next(self._order), timer))
        return timer

    def after(self, delay: float, action: Callable[[], object]) -> Timer:
        return self.at(self.now + delay, action)

    def next_due(self) -> float:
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

    def isolate(self, action: Callable[..., object], *arguments: Any) -> None:
        """Run an action now, with an exception treated as a timer's is."""
        try:
            action(*arguments)
        except Exception as error:
            if self._on_fault is None:
                raise
            self._on_fault(error)
