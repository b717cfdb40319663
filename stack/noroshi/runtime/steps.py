"""Long work as a generator of short steps, so that a host can serve the station's timers between them."""

import heapq
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

T = TypeVar("T")

# It yields wherever it may be paused, and returns its result.
Steps = Generator[None, None, T]

_STEP = 1500.0  # microseconds
_RUN = 2000  # items
_SORTING_AN_ITEM = 0.3  # microseconds


class Effort:
    """The work done in the current step. The core has no clock, so it goes by estimates."""

    def __init__(self) -> None:
        self._spent = 0.0

    def begin_step(self) -> None:
        """Start counting from nothing."""
        self._spent = 0.0

    def spend(self, microseconds: float) -> None:
        """Note work that takes about so long on a desktop computer."""
        self._spent += microseconds

    def ends_step(self, microseconds: float) -> bool:
        """Note work as `spend` does, and say whether to yield now."""
        self._spent += microseconds
        if self._spent < _STEP:
            return False
        self._spent = 0.0
        return True


def sorted_in_steps(items: list[T], key: Callable[[T], float], effort: Effort) -> Steps[Iterable[T]]:
    """Sort stably. Part of the work is done as the result is read."""
    runs = []
    for start in range(0, len(items), _RUN):
        runs.append(sorted(items[start : start + _RUN], key=key))
        if effort.ends_step(len(runs[-1]) * _SORTING_AN_ITEM):
            yield
    return runs[0] if len(runs) == 1 else heapq.merge(*runs, key=key)


def finish(steps: Steps[T]) -> T:
    """Run all the steps without a pause, and return the result."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: T = end.value
        return result
