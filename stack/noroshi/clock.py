"""UTC for timestamps, kept as an offset from the monotonic clock that runs the timers."""

from typing import Literal

# A clock that shows an earlier date than this (2020) was never set.
_EARLIEST_PLAUSIBLE = 1_577_836_800
_GPS_ROLLOVER = 1024 * 7 * 86_400
_ROLLOVER_MATCH = 30 * 86_400
# Successive fixes agree on the time if their offsets differ by less than this many seconds.
_AGREEMENT = 2.0
_FIXES_TO_ACCEPT_A_STEP = 3


class WallClock:
    """Follows GNSS time once there is any, and the system clock until then."""

    def __init__(self, now: float, utc: float) -> None:
        self._system_offset = utc - now
        self._gnss_offset: float | None = None
        self._step_offset = 0.0
        self._step_votes = 0

    def utc(self, now: float) -> float:
        return now + (self._system_offset if self._gnss_offset is None else self._gnss_offset)

    def source(self, now: float) -> Literal["gnss", "system", "unset"]:
        if self._gnss_offset is not None:
            return "gnss"
        return "system" if self.utc(now) >= _EARLIEST_PLAUSIBLE else "unset"

    def set_system(self, now: float, utc: float) -> None:
        self._system_offset = utc - now

    def set_gnss(self, now: float, utc: float) -> None:
        """A step is believed only when several fixes agree, so one bad date never reaches the air."""
        offset = self._without_rollover(now, utc) - now
        if self._gnss_offset is not None and abs(offset - self._gnss_offset) > _AGREEMENT:
            agrees = abs(offset - self._step_offset) <= _AGREEMENT
            self._step_votes = self._step_votes + 1 if agrees else 1
            self._step_offset = offset
            if self._step_votes < _FIXES_TO_ACCEPT_A_STEP:
                return
        self._gnss_offset = offset
        self._step_votes = 0

    def _without_rollover(self, now: float, utc: float) -> float:
        system = now + self._system_offset
        nearest = utc + round((system - utc) / _GPS_ROLLOVER) * _GPS_ROLLOVER
        if system >= _EARLIEST_PLAUSIBLE and abs(nearest - system) < _ROLLOVER_MATCH:
            return nearest
        while utc < _EARLIEST_PLAUSIBLE:
            utc += _GPS_ROLLOVER
        return utc
