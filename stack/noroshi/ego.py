"""Where this station is, and what time it is."""

import math
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import asdict, replace

from noroshi.clock import WallClock
from noroshi.config import GnssConfig
from noroshi.geo import ErrorEllipse, Position, travelled
from noroshi.path_history import PathHistory
from noroshi.timers import Timer, Timers

_WAIT_FOR_PARTS = 0.3
# Slower than this, a receiver's heading wanders.
_MIN_SPEED_FOR_HEADING = 1.5


class Fix(Struct, frozen=True):
    """One report of the station's own position. Accuracies are 95% bounds; None means unavailable."""

    position: Position
    time: float | None = None  # Unix time by the receiver
    speed: float | None = None
    heading: float | None = None
    altitude: float | None = None  # above the ellipsoid
    accuracy: ErrorEllipse | None = None
    altitude_accuracy: float | None = None
    speed_accuracy: float | None = None
    heading_accuracy: float | None = None
    # A surveyed point holds at any time, so it never goes stale.
    surveyed: bool = False


class Ego:
    def __init__(self, config: GnssConfig, timers: Timers, utc: float) -> None:
        self.clock = WallClock(timers.now, utc)
        self.fix: Fix | None = None
        self.path = PathHistory()
        # The last good one, which a vehicle keeps when it stops.
        self.heading: float | None = None
        self.junction_ahead: Position | None = None
        self._config = config
        self._timers = timers
        self._last: Fix | None = None
        self._began = self._taken = -math.inf
        self._speed_comes_late = False
        self._waiting: Timer | None = None
        self._watching = False
        self._listeners: list[Callable[[Fix | None], None]] = []

    @property
    def position(self) -> Position | None:
        return self.fix.position if self.fix else None

    @property
    def taken(self) -> float:
        """When the fix was true, on the timers' clock."""
        return self._timers.now if self.fix and self.fix.surveyed else self._taken

    def position_now(self) -> Position | None:
        """The fix, reckoned forward to this moment."""
        fix = self.fix
        if fix is None or not fix.speed or fix.heading is None:
            return self.position
        return travelled(fix.position, fix.heading, fix.speed * (self._timers.now - self.taken))

    def utc(self) -> float:
        return self.clock.utc(self._timers.now)

    def listen(self, listener: Callable[[Fix | None], None]) -> None:
        """Call `listener` with every new fix, and with None when there is none any more."""
        self._listeners.append(listener)

    def update(self, fix: Fix | None) -> None:
        if fix is None or not fix.position.valid:
            self._stop_waiting()
            self._lose()
        elif self._repeats_last(fix):
            self._complete(fix)
        else:
            self._begin_epoch(fix)

    def _repeats_last(self, fix: Fix) -> bool:
        last = self._last
        return bool(last and fix.time is not None and (fix.time, fix.position) == (last.time, last.position))

    def _begin_epoch(self, fix: Fix) -> None:
        now = self._timers.now
        is_new_time = self._last is None or fix.time != self._last.time
        if fix.time is not None and is_new_time and self._config.time_source == "gnss":
            self.clock.set_gnss(now, fix.time)
        self._last, self._began = fix, now
        # If the last epoch's speed came in a later part, this one's will too.
        if self._speed_comes_late and fix.speed is None:
            self._stop_waiting()
            self._waiting = self._timers.after(_WAIT_FOR_PARTS, self._publish)
        else:
            self._publish()
        self._speed_comes_late = False

    def _complete(self, part: Fix) -> None:
        """gpsd reports one epoch in several parts, and a stuck receiver reports it for ever."""
        last = self._last or part
        self._speed_comes_late |= last.speed is None and part.speed is not None
        self._last = replace(
            last, **{name: value for name, value in asdict(part).items() if value is not None}
        )
        if self._waiting is not None and part.speed is not None:
            self._publish()
        elif self._waiting is None and self.fix is not None and self._last != last:
            self.fix = self._last
            self._keep_heading(self.fix)

    def _keep_heading(self, fix: Fix) -> None:
        if fix.heading is not None and (fix.speed is None or fix.speed >= _MIN_SPEED_FOR_HEADING):
            self.heading = fix.heading

    def _stop_waiting(self) -> None:
        if self._waiting is not None:
            self._waiting.cancel()
            self._waiting = None

    def _publish(self) -> None:
        self._stop_waiting()
        self.fix, self._taken = self._last, self._began
        if (fix := self.fix) is not None:
            self.path.add(self._timers.now, fix.position, fix.speed)
            self._keep_heading(fix)
        if not self._watching:
            self._check_age()
        for listener in self._listeners:
            self._timers.isolate(listener, self.fix)

    def _check_age(self) -> None:
        deadline = self._taken + self._config.fix_timeout
        self._watching = False
        if self.fix is None or self.fix.surveyed:
            return
        if self._timers.now >= deadline:
            self._lose()
        else:
            self._watching = True
            self._timers.at(deadline, self._check_age)

    def _lose(self) -> None:
        if self.fix is not None:
            self.fix = None
            for listener in self._listeners:
                self._timers.isolate(listener, None)
