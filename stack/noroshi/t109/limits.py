"""How much airtime a station may use on the 760 MHz band. Airtimes are whole microseconds."""

import math
from collections import deque
from typing import NamedTuple

from noroshi.access.airtime import microseconds
from noroshi.drops import DropError, Reason
from noroshi.t109 import assumed

WINDOW = 0.1  # seconds
MAX_DATA_SIZE = 1500  # octets
LONGEST_ROADSIDE_PERIOD = 3024  # µs
# MAC control, LLC/SNAP, IR control and the FCS.
_HEADERS = 24 + 8 + 22 + 4 + assumed.LAYER_7_SIZE  # octets


class AirtimeLimits(NamedTuple):
    """The airtime that one kind of station may use."""

    frame: int  # µs for one frame
    window: int  # µs in any 100 ms
    overhead: int  # octets of headers

    def airtime(self, size: int, rate: float) -> int:
        """Return the µs that so many octets of data take at `rate` Mbit/s."""
        return microseconds(size + self.overhead, rate)

    def largest(self, rate: float) -> int:
        """Return the most octets of data that one frame holds at `rate` Mbit/s."""
        return next(size for size in range(MAX_DATA_SIZE, 0, -1) if self.airtime(size, rate) <= self.frame)

    def check(self, size: int, rate: float) -> int:
        """Return the airtime of so many octets. Raises DropError if no frame can hold them."""
        airtime = self.airtime(size, rate)
        if size > MAX_DATA_SIZE:
            raise DropError(Reason.TOO_LONG, f"{size} octets are more than the {MAX_DATA_SIZE} of a frame")
        if airtime > self.frame:
            raise DropError(
                Reason.TOO_LONG,
                f"{size} octets take {airtime} µs at {rate:g} Mbit/s, and a frame on 760 MHz may take"
                f" {self.frame} µs; send less, or raise t109.rate",
            )
        return airtime


VEHICLE = AirtimeLimits(300, 660, _HEADERS + assumed.VEHICLE_EXTENDED_LAYER_SIZE)
BASE_STATION = AirtimeLimits(LONGEST_ROADSIDE_PERIOD, 10_500, _HEADERS + assumed.BASE_EXTENDED_LAYER_SIZE)


class AirtimeBudget:
    """An account of airtime, of which `limit` µs may be spent in any 100 ms."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._spent: deque[tuple[float, int]] = deque()

    def opens_at(self, airtime: int) -> float:
        """Return the time from which such a frame is within the limit."""
        room = self.limit - airtime
        for when, spent in reversed(self._spent):
            room -= spent
            if room < 0:
                return when + WINDOW
        return -math.inf

    def spend(self, now: float, airtime: int) -> None:
        """Note that a frame of that airtime has left."""
        while self._spent and self._spent[0][0] < now - WINDOW:
            self._spent.popleft()
        self._spent.append((now, airtime))

    def used(self, now: float) -> int:
        """Return the µs spent in the last 100 ms."""
        return sum(spent for when, spent in self._spent if when > now - WINDOW)


class T109Pacer:
    """The band's limits, for a sender of ready-made frames that has no station."""

    def __init__(self, limits: AirtimeLimits, rate: float) -> None:
        self._limits = limits
        self._rate = rate
        self._budget = AirtimeBudget(limits.window)

    def opens_at(self, size: int) -> float:
        """Return when so many octets may leave. Raises DropError if no frame can hold them."""
        return self._budget.opens_at(self._limits.check(size, self._rate))

    def spend(self, now: float, size: int) -> None:
        """Note that so many octets have left."""
        self._budget.spend(now, self._limits.airtime(size, self._rate))
