"""Counts the records that each vehicle holds, and those that it would hold if everything were always sent."""

from collections.abc import Callable, Iterable

import numpy as np

from noroshi.geo import metres_per_degree
from noroshi.ldm.link_bundles import MAX_AGE
from noroshi.wire.link_bundle import SLOT, LinkRecord
from noroshi_tools.studies.links.fleets import MESSAGES_A_SECOND, Car
from noroshi_tools.studies.study import Measures

DISTANCES = range(0, 2001, 250)  # metres to the middle of each band
AGES = range(0, MAX_AGE, 60)  # seconds at the start of each band
_HALF_BAND = 50  # metres


class Observer:
    """The oracle, and the running sums of what the vehicles hold beside it."""

    def __init__(self) -> None:
        self._numbers: dict[LinkRecord, int] = {}
        self._made: list[tuple[float, float, int]] = []
        # A bit for each record, by its number.
        self._ideal: dict[str, int] = {}
        self._held = np.zeros(1 + len(DISTANCES) + len(AGES))
        self._could_hold = self._held.copy()
        self._samples = 0

    def share_everything(self, cars: list[Car]) -> None:
        """Run the oracle for one second, in which every message carries all that its sender holds."""
        sets = [self._ideal.get(car.name, 0) for car in cars]
        for index, car in enumerate(cars):
            for record in car.made:
                if record not in self._numbers:
                    self._numbers[record] = len(self._made)
                    self._made.append((record.end.lat, record.end.lon, record.slot))
                sets[index] |= 1 << self._numbers[record]
        for _ in range(MESSAGES_A_SECOND):
            before = sets.copy()
            for index, car in enumerate(cars):
                for neighbour in car.neighbours:
                    sets[neighbour] |= sets[index]
            if sets == before:
                break
        self._ideal = {car.name: each for car, each in zip(cars, sets, strict=True)}

    def sample(self, utc: float, cars: list[Car], held: Callable[[Car], Iterable[LinkRecord]] | None) -> None:
        """Add what each car holds now to the sums. With no `held`, the vehicles are the oracle's."""
        lat, lon, slots = np.array(self._made).reshape(-1, 3).T
        ages = (utc // SLOT - slots) * SLOT
        by_age = [(start <= ages) & (ages < start + AGES.step) for start in AGES]
        for car in cars:
            here = car.fix.position
            east, north = metres_per_degree(here.lat)
            apart = np.hypot((lon - here.lon) * east, (lat - here.lat) * north)
            by_distance = [abs(apart - middle) <= _HALF_BAND for middle in DISTANCES]
            groups = np.array([ages < MAX_AGE, *by_distance, *by_age]) & (ages < MAX_AGE)
            octets = self._ideal[car.name].to_bytes(len(ages) // 8 + 1, "little")
            ideal = np.flatnonzero(np.unpackbits(np.frombuffer(octets, np.uint8), bitorder="little"))
            real = np.array([self._numbers[each] for each in held(car)], int) if held else ideal
            self._could_hold += groups[:, ideal].sum(axis=1)
            self._held += groups[:, real].sum(axis=1)
            self._samples += 1

    def measures(self) -> Measures:
        """Return the mean of records held, and their shares of the oracle's by distance and age.

        A share is None where the oracle holds nothing, as with old records in a short run.
        """
        names = ["count", *(f"distance_{each}" for each in DISTANCES), *(f"age_{each}" for each in AGES)]
        shares = {
            name: float(held / possible) if possible else None
            for name, held, possible in zip(names, self._held, self._could_hold, strict=True)
        }
        named = {"near": "distance_500", "far": "distance_2000", "fresh": "age_60", "old": "age_600"}
        records = float(self._held[0] / max(1, self._samples))
        return {"records": records} | {name: shares[band] for name, band in named.items()} | shares
