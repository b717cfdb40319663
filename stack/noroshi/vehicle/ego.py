"""The ego station's position and time: what it makes of the reports from its GNSS receiver."""

import math
from collections import deque
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import asdict, replace

from noroshi.config import GnssConfig
from noroshi.geo import ErrorEllipse, Position, travelled
from noroshi.runtime.clock import WallClock
from noroshi.runtime.timers import Timer, Timers
from noroshi.vehicle.path_history import PathHistory

# An epoch that lacks its speed is held back this long for the part that has it.
_WAIT_FOR_PARTS = 0.3  # seconds
# Slower than this, a receiver's heading wanders.
_MIN_SPEED_FOR_HEADING = 1.5  # m/s
# A slow receiver's fix holds for so many of its own intervals. A shorter timeout than the default is meant.
_INTERVALS_UNTIL_LOST = 1.5  # intervals
_LONGEST_INTERVAL = 10.5  # seconds
_DEFAULT_TIMEOUT = GnssConfig().fix_timeout  # seconds
# Until the interval is known, a report that is due just as the fix times out may be this late.
_FIRST_GRACE = 0.4  # seconds
# Reports that were buffered during a pause all come within this time.
_BACKLOG = 2.0  # seconds


class Fix(Struct, frozen=True):
    """One report of the station's own position. Accuracies are 95% bounds; None means unavailable."""

    position: Position
    time: float | None = None  # Unix time by the receiver
    speed: float | None = None  # m/s
    heading: float | None = None  # degrees clockwise from north
    altitude: float | None = None  # metres above the ellipsoid
    accuracy: ErrorEllipse | None = None
    altitude_accuracy: float | None = None  # metres
    speed_accuracy: float | None = None  # m/s
    heading_accuracy: float | None = None  # degrees
    # A surveyed point holds at any time, so it never goes stale.
    surveyed: bool = False
    interval: float | None = None  # seconds until the next report, if the source knows


class Ego:
    """The station's own fix, heading, path history and UTC.

    An epoch is all that the receiver reports for one moment, which may come in several parts.
    """

    def __init__(self, config: GnssConfig, timers: Timers, utc: float) -> None:
        self.clock = WallClock(timers.now, utc)
        self.fix: Fix | None = None
        self.path = PathHistory()
        # The last good one, which a vehicle keeps when it stops.
        self.heading: float | None = None
        self._config = config
        self._timers = timers
        self._last: Fix | None = None
        self._epoch_began = -math.inf
        self._taken = -math.inf
        self._speed_comes_late = False
        self._parts_timer: Timer | None = None
        # When the fix is lost, unless another comes.
        self.stale_at = math.inf
        self._is_watching_age = False
        self._intervals: deque[float] = deque(maxlen=2)  # seconds between the latest epochs
        self._backlog_until = -math.inf
        self._listeners: list[Callable[[Fix | None], None]] = []

    @property
    def position(self) -> Position | None:
        """The position of the fix as it was reported, or None without a fix."""
        return self.fix.position if self.fix else None

    @property
    def taken(self) -> float:
        """The time at which the fix was true, on the timers' clock."""
        return self._timers.now if self.fix and self.fix.surveyed else self._taken

    @property
    def is_overdue(self) -> bool:
        """Whether the fix is kept only in case the receiver's first interval is just the timeout."""
        return not self._intervals and self._timers.now - self.taken >= self._config.fix_timeout

    def position_now(self) -> Position | None:
        """Return the fix's position, reckoned forward to this moment."""
        fix = self.fix
        if fix is None or not fix.speed or fix.heading is None:
            return self.position
        return travelled(fix.position, fix.heading, fix.speed * (self._timers.now - self.taken))

    def utc(self) -> float:
        """Return the current Unix time by the station's wall clock."""
        return self.clock.utc(self._timers.now)

    def listen(self, listener: Callable[[Fix | None], None]) -> None:
        """Call `listener` with every new fix, and with None when there is none any more."""
        self._listeners.append(listener)

    def update(self, fix: Fix | None) -> None:
        """Take a report from the receiver. None, or a position off the globe, loses the fix."""
        if fix is None or not fix.position.valid:
            self._stop_waiting()
            self._lose()
        elif self._repeats_last(fix):
            self._complete(fix)
        elif not self._was_buffered(fix):
            self._begin_epoch(fix)

    def _was_buffered(self, fix: Fix) -> bool:
        """Say whether a report waited out a pause: it follows the last, and is well behind the clock."""
        now = self._timers.now
        last = self._last
        if last is None or last.time is None or fix.time is None or fix.surveyed:
            return False
        behind = (now - self._epoch_began) - (fix.time - last.time)
        if fix.time <= last.time or behind <= self._config.fix_timeout:
            return False
        if self._backlog_until < self._epoch_began:
            self._backlog_until = now + _BACKLOG
        # One that stays behind has a clock of its own.
        return now < self._backlog_until

    def _repeats_last(self, fix: Fix) -> bool:
        last = self._last
        return bool(last and fix.time is not None and (fix.time, fix.position) == (last.time, last.position))

    def _begin_epoch(self, fix: Fix) -> None:
        now = self._timers.now
        is_new_time = self._last is None or fix.time != self._last.time
        if fix.time is not None and is_new_time and self._config.time_source == "gnss":
            self.clock.set_gnss(now, fix.time)
        if now - self._epoch_began <= _LONGEST_INTERVAL and (is_new_time or fix.time is None):
            self._intervals.append(now - self._epoch_began)
        elif not self._intervals and fix.interval is not None and fix.interval <= _LONGEST_INTERVAL:
            self._intervals.append(fix.interval)
        self._last = fix
        self._epoch_began = now
        # If the last epoch's speed came in a later part, this one's will too.
        if self._speed_comes_late and fix.speed is None:
            self._stop_waiting()
            self._parts_timer = self._timers.after(_WAIT_FOR_PARTS, self._publish)
        else:
            self._publish()
        self._speed_comes_late = False

    def _complete(self, part: Fix) -> None:
        """Merge a further part into the current epoch.

        gpsd reports one epoch in several parts, and a stuck receiver reports it for ever.
        """
        last = self._last or part
        self._speed_comes_late |= last.speed is None and part.speed is not None
        self._last = replace(
            last, **{name: value for name, value in asdict(part).items() if value is not None}
        )
        if self._parts_timer is not None and part.speed is not None:
            self._publish()
        elif self._parts_timer is None and self.fix is not None and self._last != last:
            self.fix = self._last
            self._keep_heading(self.fix)

    def _keep_heading(self, fix: Fix) -> None:
        if fix.heading is not None and (fix.speed is None or fix.speed >= _MIN_SPEED_FOR_HEADING):
            self.heading = fix.heading

    def _stop_waiting(self) -> None:
        if self._parts_timer is not None:
            self._parts_timer.cancel()
            self._parts_timer = None

    def _publish(self) -> None:
        """Make the current epoch the fix, and tell the listeners."""
        self._stop_waiting()
        self.fix = self._last
        self._taken = self._epoch_began
        if (fix := self.fix) is not None:
            self.path.add(self._timers.now, fix.position, fix.speed)
            self._keep_heading(fix)
        self.stale_at = math.inf if fix is None or fix.surveyed else self._taken + self._fix_lifetime()
        if not self._is_watching_age:
            self._watch_age()
        for listener in self._listeners:
            self._timers.isolate(listener, self.fix)

    def _fix_lifetime(self) -> float:
        """Return for how many seconds a fix holds.

        One long gap, as in a tunnel, is not the receiver's interval.
        """
        timeout = self._config.fix_timeout
        if timeout < _DEFAULT_TIMEOUT:
            return timeout
        if not self._intervals:
            return timeout + _FIRST_GRACE
        return max(timeout, _INTERVALS_UNTIL_LOST * min(self._intervals))

    def _watch_age(self) -> None:
        self._is_watching_age = self._timers.now < self.stale_at < math.inf
        if self._is_watching_age:
            self._timers.at(self.stale_at, self._watch_age)
        else:
            self.drop_stale_fix()

    def drop_stale_fix(self) -> None:
        """Lose the fix if it has timed out, and tell the listeners."""
        if self._timers.now >= self.stale_at:
            self._lose()

    def _lose(self) -> None:
        self.stale_at = math.inf
        if self.fix is not None:
            self.fix = None
            for listener in self._listeners:
                self._timers.isolate(listener, None)
