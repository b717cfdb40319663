"""The emulated 760 MHz channel: the 100 ms cycle, roadside periods, carrier sense and collisions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from noroshi.drops import DropError, Reason
from noroshi.t109.assumed import MAX_WAIT_SLOTS
from noroshi.t109.limits import BASE_STATION, LONGEST_ROADSIDE_PERIOD, VEHICLE, WINDOW, AirtimeBudget

PERIODS = 16  # roadside periods in a cycle
PERIOD_SPACING = 6240e-6  # seconds
PERIOD_LENGTH = LONGEST_ROADSIDE_PERIOD / 1e6  # seconds
_GUARD_TIME = 64e-6  # seconds on each side of a roadside period
_SLOT = 13e-6  # seconds
_SIFS = 32e-6  # seconds
_DISTRIBUTED_SPACE = 58e-6  # seconds
# Four periods hold a base station's 10.5 ms, so four of them in a row never share one.
_GROUPS = 4  # of periods
# Vehicles pass a base station's schedule on three times.
_SCHEDULE_HOPS = 4  # the base station's own among them
_LONGEST_WAIT = 2 * WINDOW  # seconds


@dataclass(eq=False)
class Transceiver:
    """One adapter's radio: its role, its data rate and the airtime that it has used."""

    number: int  # from 1
    deliver: Callable[["Burst"], None]
    is_base: bool = False
    rate: float = 6.0  # Mbit/s
    # By `is_base`.
    budgets: dict[bool, AirtimeBudget] = field(
        default_factory=lambda: {
            False: AirtimeBudget(VEHICLE.window),
            True: AirtimeBudget(BASE_STATION.window),
        }
    )
    busy_until: float = -math.inf


class Burst(NamedTuple):
    """One frame on the air, from `start` to `end` in seconds."""

    radio: Transceiver
    start: float
    end: float
    sender: bytes  # its MAC address
    data: bytes


class EmulatedChannel:
    """The channel that all adapters share. `at` sets a timer, and `hears` says who is within reach."""

    def __init__(
        self,
        at: Callable[[float, Callable[[], object]], object],
        hears: Callable[[Transceiver, Transceiver], bool],
        random: Random,
    ) -> None:
        self.radios: list[Transceiver] = []
        self.collisions = 0
        self._at = at
        self._hears = hears
        self._random = random
        self._bursts: list[Burst] = []

    def schedule_of(self, radio: Transceiver) -> tuple[int | None, list[int]]:
        """Return the hops to the nearest base station, and the periods that a radio uses or keeps clear.

        Periods count from 0. The hops are None if no base station's schedule reaches it.
        """
        if radio.is_base:
            return 0, _periods(radio)
        unseen = [each for each in self.radios if each is not radio]
        frontier = [radio]
        nearest = None
        periods = set()
        for hops in range(1, _SCHEDULE_HOPS + 1):
            if not any(each.is_base for each in unseen):
                break
            reached = [each for each in unseen if any(self._hears(each, other) for other in frontier)]
            unseen = [each for each in unseen if each not in reached]
            frontier = [each for each in reached if not each.is_base]
            for base in (each for each in reached if each.is_base):
                nearest = nearest or hops
                periods.update(_periods(base))
        return nearest, sorted(periods)

    def send(self, now: float, radio: Transceiver, sender: bytes, data: bytes) -> Burst:
        """Put a frame on the air as soon as the rules allow.

        Raises DropError for what a real adapter would refuse.
        """
        airtime = (BASE_STATION if radio.is_base else VEHICLE).check(len(data), radio.rate)
        budget = radio.budgets[radio.is_base]
        periods = self.schedule_of(radio)[1]
        self._bursts = [burst for burst in self._bursts if burst.end > now - WINDOW]
        earliest = max(now, radio.busy_until, budget.opens_at(airtime))
        length = airtime / 1e6
        if radio.is_base:
            start = _within_period(earliest + _SIFS, length, periods)
        else:
            start = self._contend(radio, earliest, length, periods)
        if start - now > _LONGEST_WAIT:
            raise DropError(Reason.BUFFER_FULL)
        budget.spend(start, airtime)
        burst = Burst(radio, start, start + length, sender, data)
        radio.busy_until = burst.end
        self._bursts.append(burst)
        self._at(burst.end, lambda: self._arrive(burst))
        return burst

    def _contend(self, radio: Transceiver, earliest: float, length: float, periods: list[int]) -> float:
        """Return when a vehicle starts: after a random wait, clear of frames it hears and of `periods`."""
        ahead = [each for each in self._bursts if each.end > earliest and self._hears(radio, each.radio)]
        taken = [(each.start, each.end) for each in ahead]
        start = earliest
        while start - earliest <= _LONGEST_WAIT:
            start += _DISTRIBUTED_SPACE + self._random.randint(0, MAX_WAIT_SLOTS) * _SLOT
            closed = [
                (begin - _GUARD_TIME, begin + PERIOD_LENGTH + _GUARD_TIME)
                for begin in _starts(start, periods)
            ]
            in_the_way = [end for begin, end in taken + closed if begin < start + length and end > start]
            if not in_the_way:
                break
            start = max(in_the_way)
        return start

    def _arrive(self, burst: Burst) -> None:
        rivals = [
            each.radio
            for each in self._bursts
            if each is not burst and each.start < burst.end and each.end > burst.start
        ]
        for radio in self.radios:
            if radio is not burst.radio and self._hears(radio, burst.radio):
                if any(rival is radio or self._hears(radio, rival) for rival in rivals):
                    self.collisions += 1
                else:
                    radio.deliver(burst)


def _periods(base: Transceiver) -> list[int]:
    return list(range((base.number - 1) % _GROUPS, PERIODS, _GROUPS))


def _starts(time: float, periods: list[int]) -> list[float]:
    """Return when those periods begin, in the cycle of `time` and the next."""
    cycle = math.floor(time / WINDOW)
    return [each * WINDOW + period * PERIOD_SPACING for each in (cycle, cycle + 1) for period in periods]


def _within_period(earliest: float, length: float, periods: list[int]) -> float:
    """Return the first time from `earliest` at which a frame fits inside one of `periods`."""
    fitting = (each for each in _starts(earliest, periods) if earliest <= each + (PERIOD_LENGTH - length))
    return max(earliest, next(fitting))
