"""Stored warnings that the clock says are over. The clock may be wrong, so they stay stored for a while."""

from collections.abc import Callable
from typing import NamedTuple

from noroshi.events import OwnHazardsChanged
from noroshi.ldm.hazards import HazardId
from noroshi.runtime.context import Context
from noroshi.services.hazards.compose import StoredHazard

# As many as can be stored while they are active or ending.
LIMIT = 1024  # warnings
_CHECK_INTERVAL = 1.0  # seconds


class _Lapsed(NamedTuple):
    """A stored version, and when it ends by each of the two clocks."""

    record: StoredHazard
    end: float  # Unix time
    surely_over: float  # on the timers' clock, which cannot be wrong


class LapsedWarnings:
    """The lapsed warnings, which are neither shown nor sent.

    Each is handed to `revive` if the clock is put right in time.
    """

    def __init__(self, context: Context, revive: Callable[[StoredHazard], object]) -> None:
        self._context = context
        self._revive = revive
        self._lapsed: dict[HazardId, _Lapsed] = {}
        self._is_checking = False

    def records(self) -> list[StoredHazard]:
        """Return the versions that are to stay stored."""
        return [each.record for each in self._lapsed.values()]

    def add(self, key: HazardId, record: StoredHazard, end: float, longest: float) -> None:
        """Keep a warning that ended at the Unix time `end`.

        `longest` is the most seconds that it can have left, whatever the time is.
        """
        timers = self._context.timers
        self._lapsed[key] = _Lapsed(record, end, timers.now + longest)
        if len(self._lapsed) > LIMIT:
            del self._lapsed[min(self._lapsed, key=lambda each: self._lapsed[each].end)]
        if not self._is_checking:
            self._is_checking = True
            timers.after(_CHECK_INTERVAL, self._check)

    def _check(self) -> None:
        """Forget the warnings that are surely over, and revive those that the clock now says are valid."""
        timers = self._context.timers
        utc = self._context.ego.utc()
        self._is_checking = bool(self._lapsed)
        if self._is_checking:
            timers.after(_CHECK_INTERVAL, self._check)
        for key, lapsed in list(self._lapsed.items()):
            if timers.now >= lapsed.surely_over:
                del self._lapsed[key]
                self._context.outbox.events.append(OwnHazardsChanged())
            elif utc < lapsed.end:
                del self._lapsed[key]
                timers.isolate(self._revive, lapsed.record)
