"""Study `links`: how many of a town's link records reach each vehicle, beside an oracle that sends all."""

import contextlib
import functools
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from noroshi.apps.link_speeds.matching import MapMatcher
from noroshi.ldm.roads import RoadMap
from noroshi.vehicle.ego import Fix
from noroshi.wire.link_bundle import LinkRecord
from noroshi_tools.sim.simulation import START
from noroshi_tools.sim.traffic import drive
from noroshi_tools.studies.links.fleets import RANGE, Car, StationFleet, StoreFleet
from noroshi_tools.studies.links.observer import Observer
from noroshi_tools.studies.links.report import COLUMNS, METHODS, compare, plot
from noroshi_tools.studies.links.town import make_town
from noroshi_tools.studies.study import Case, Measures, Study

# Sharing goes on for a case's seconds before it is measured for as many again.
SECONDS = 900  # of a main case
_QUICK_SECONDS = 40  # of a quick case
_STATIONS_SECONDS = 90  # of the cases that check the bare stores against whole stations
WHOLE_STATIONS = "whole stations"
_SAMPLES = 30  # in the measured half of a run


def cases(quick: bool) -> list[Case]:
    """Return each method at each share of equipped vehicles, and unless quick a check of the bare stores."""
    if quick:
        return _cases((0.1,), ("ideal", *METHODS), _QUICK_SECONDS)
    check = _cases((0.1,), ("noroshi",), _STATIONS_SECONDS)[0]
    checks = [check | {"variant": variant} for variant in (WHOLE_STATIONS, "stores alone")]
    return _cases((0.1, 0.01), ("ideal", *METHODS), SECONDS) + checks


def sweep() -> list[Case]:
    """Return the cases at further shares of equipped vehicles."""
    return [
        case | {"variant": "sweep"}
        for case in _cases((0.3, 0.2, 0.03), ("naive", "both", "noroshi"), SECONDS)
    ]


def _cases(penetrations: tuple[float, ...], methods: tuple[str, ...], seconds: float) -> list[Case]:
    return [
        {"method": method, "penetration": penetration, "seconds": seconds}
        for penetration in penetrations
        for method in methods
    ]


def _traffic(seed: int, penetration: float, seconds: float) -> Iterator[tuple[RoadMap, list[Car]]]:
    """Yield the map and the equipped vehicles, for each second of a run."""
    with contextlib.ExitStack() as undo:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="noroshi-")))
        scenario, sumo_map = make_town(seed, penetration, 2 * seconds, folder)
        roads = sumo_map.road_map()
        matchers: dict[str, MapMatcher] = {}
        traffic = undo.enter_context(contextlib.closing(drive(scenario, sumo_map, folder, step=1)))
        for now, vehicles in enumerate(itertools.islice(traffic, round(2 * seconds))):
            points = np.array([(vehicle.x, vehicle.y) for vehicle in vehicles]).reshape(-1, 2)
            matchers = {each.name: matchers.get(each.name) or MapMatcher(roads.links) for each in vehicles}
            cars = []
            for vehicle, position in zip(vehicles, sumo_map.positions(points), strict=True):
                fix = Fix(position, speed=vehicle.speed, heading=(vehicle.angle + sumo_map.convergence) % 360)
                driven = matchers[vehicle.name].update(now, fix)
                made = (
                    LinkRecord.measured(link.start, link.end, START + left, speed)
                    for link, speed, left in driven
                )
                cars.append(Car(vehicle.name, fix, list(filter(None, made)), []))
            for one, other in sorted(cKDTree(points).query_pairs(RANGE)):
                cars[one].neighbours.append(other)
                cars[other].neighbours.append(one)
            yield roads, cars


@functools.lru_cache(maxsize=1)
def _remembered_traffic(seed: int, penetration: float, seconds: float) -> list[tuple[RoadMap, list[Car]]]:
    """Keep the last traffic: filling the town takes most of a short run, and is the same for every method."""
    return list(_traffic(seed, penetration, seconds))


def run(seed: int, method: str, penetration: float, seconds: float, variant: str | None = None) -> Measures:
    """Run one case, and return the records held as shares of the oracle's."""
    observer = Observer()
    fleet = None
    traffic = _remembered_traffic if seconds <= _STATIONS_SECONDS else _traffic
    for now, (roads, cars) in enumerate(traffic(seed, penetration, seconds)):
        observer.share_everything(cars)
        if method != "ideal":
            fleet_type = StationFleet if variant == WHOLE_STATIONS else StoreFleet
            fleet = fleet or fleet_type(method, seed, roads)
            fleet.run_second(now, cars)
        if now >= seconds and now % max(1, round(seconds / _SAMPLES)) == 0:
            observer.sample(START + now, cars, fleet.held if fleet else None)
    return observer.measures()


STUDY = Study(cases, run, seeds=1, worst=(), columns=COLUMNS, compare=compare, plot=plot, sweep=sweep)
