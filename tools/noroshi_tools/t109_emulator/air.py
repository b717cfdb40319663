"""The emulated 760 MHz channel: the 100 ms cycle, roadside periods, carrier sense and collisions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from noroshi.drops import DropError, Reason
from noroshi.t109.assumed import MAX_WAIT_SLOTS
from noroshi.t109.limits import BASE_STATION, LONGEST_ROADSIDE_PERIOD, VEHICLE, WINDOW, AirtimeBudget

PERIODS, PERIOD_SPACING, PERIOD_LENGTH = 16, 6240e-6, LONGEST_ROADSIDE_PERIOD / 1e6
_GUARD, _SLOT, _SIFS, _DISTRIBUTED_SPACE = 64e-6, 13e-6, 32e-6, 58e-6
# Four periods hold a base station's 10.5 ms, so four of them in a row never share one.
_GROUPS = 4
# Vehicles pass a base station's schedule on three times.
_SCHEDULE_HOPS = 4
_LONGEST_WAIT = 2 * WINDOW


@dataclass(eq=False)
class Unit:
    """One adapter's radio."""

    number: int
    deliver: Callable[["Burst"], None]
    is_base: bool = False
    rate: float = 6.0
    budgets: dict[bool, AirtimeBudget] = field(
        default_factory=lambda: {
            False: AirtimeBudget(VEHICLE.window),
            True: AirtimeBudget(BASE_STATION.window),
        }
    )
    busy_until: float = -math.inf


class Burst(NamedTuple):
    unit: Unit
    start: float
    end: float
    sender: bytes
    data: bytes


class Air:
    def __init__(
        self,
        at: Callable[[float, Callable[[], object]], object],
        hears: Callable[[Unit, Unit], bool],
        random: Random,
    ) -> None:
        self.units: list[Unit] = []
        self.collisions = 0
        self._at, self._hears, self._random = at, hears, random
        self._bursts: list[Burst] = []

    def schedule_of(self, unit: Unit) -> tuple[int | None, list[int]]:
        """The hops to the nearest base station, and the periods, from 0, that it uses or keeps clear."""
        if unit.is_base:
            return 0, _periods(unit)
        unseen, front = [each for each in self.units if each is not unit], [unit]
        nearest, periods = None, set()
        for hops in range(1, _SCHEDULE_HOPS + 1):
            if not any(each.is_base for each in unseen):
                break
            reached = [each for each in unseen if any(self._hears(each, other) for other in front)]
            unseen = [each for each in unseen if each not in reached]
            front = [each for each in reached if not each.is_base]
            for base in (each for each in reached if each.is_base):
                nearest = nearest or hops
                periods.update(_periods(base))
        return nearest, sorted(periods)

    def send(self, now: float, unit: Unit, sender: bytes, data: bytes) -> Burst:
        """Raises DropError for what a real adapter would refuse."""
        airtime = (BASE_STATION if unit.is_base else VEHICLE).check(len(data), unit.rate)
        budget, periods = unit.budgets[unit.is_base], self.schedule_of(unit)[1]
        self._bursts = [burst for burst in self._bursts if burst.end > now - WINDOW]
        earliest, length = max(now, unit.busy_until, budget.opens_at(airtime)), airtime / 1e6
        if unit.is_base:
            start = _within_period(earliest + _SIFS, length, periods)
        else:
            start = self._contend(unit, earliest, length, periods)
        if start - now > _LONGEST_WAIT:
            raise DropError(Reason.BUFFER_FULL)
        budget.spend(start, airtime)
        burst = Burst(unit, start, start + length, sender, data)
        unit.busy_until = burst.end
        self._bursts.append(burst)
        self._at(burst.end, lambda: self._arrive(burst))
        return burst

    def _contend(self, unit: Unit, earliest: float, length: float, periods: list[int]) -> float:
        ahead = [each for each in self._bursts if each.end > earliest and self._hears(unit, each.unit)]
        taken = [(each.start, each.end) for each in ahead]
        start = earliest
        while start - earliest <= _LONGEST_WAIT:
            start += _DISTRIBUTED_SPACE + self._random.randint(0, MAX_WAIT_SLOTS) * _SLOT
            closed = [(begin - _GUARD, begin + PERIOD_LENGTH + _GUARD) for begin in _starts(start, periods)]
            in_the_way = [end for begin, end in taken + closed if begin < start + length and end > start]
            if not in_the_way:
                break
            start = max(in_the_way)
        return start

    def _arrive(self, burst: Burst) -> None:
        rivals = [
            each.unit
            for each in self._bursts
            if each is not burst and each.start < burst.end and each.end > burst.start
        ]
        for unit in self.units:
            if unit is not burst.unit and self._hears(unit, burst.unit):
                if any(rival is unit or self._hears(unit, rival) for rival in rivals):
                    self.collisions += 1
                else:
                    unit.deliver(burst)


def _periods(base: Unit) -> list[int]:
    return list(range((base.number - 1) % _GROUPS, PERIODS, _GROUPS))


def _starts(time: float, periods: list[int]) -> list[float]:
    """Of those periods, in this cycle and the next."""
    cycle = math.floor(time / WINDOW)
    return [each * WINDOW + period * PERIOD_SPACING for each in (cycle, cycle + 1) for period in periods]


def _within_period(earliest: float, length: float, periods: list[int]) -> float:
    fitting = (each for each in _starts(earliest, periods) if earliest <= each + (PERIOD_LENGTH - length))
    return max(earliest, next(fitting))
