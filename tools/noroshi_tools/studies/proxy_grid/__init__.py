"""Study `proxy-grid`: what a receiver learns of a town's traffic from roadside units joined by a wire."""

import tempfile
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from scipy.spatial import cKDTree

from noroshi.config import AccessConfig, CamConfig, ProxyConfig, StationConfig
from noroshi_tools.sim.scenario import MAX_VEHICLES, Channel, Roads, Scenario, Traffic
from noroshi_tools.sim.sumo_map import SumoMap
from noroshi_tools.studies.proxy_grid.observer import DRAIN, Observer
from noroshi_tools.studies.proxy_grid.report import COLUMNS, METHODS, ON_MAP, break_down, compare, plot
from noroshi_tools.studies.proxy_grid.simulation import (
    NOISE,
    RANGE,
    SPACING,
    UNITS,
    GridSimulation,
    choose_sites,
)
from noroshi_tools.studies.study import Case, Measures, Study

_SECONDS = 8  # measured in a run
_QUICK_SECONDS = 2  # measured in a quick run
# Queues fill, tracks find their velocities, and congestion control is on its way to its limit.
_SETTLING = 3.0  # seconds
_QUICK_SETTLING = 1.5  # seconds
_GRID = Roads(streets=7, block=SPACING, arm=SPACING / 2, control="signals", street_width=14)
_WARM_UP = 60  # seconds of traffic alone
_SPEED_LIMIT = 50 / 3.6  # m/s
_RATE = 18.0  # Mbit/s
_POWER = 21.0  # dBm: 126 mW


def cases(quick: bool) -> list[Case]:
    """Return each method at each number of objects for a roadside unit."""
    return [
        {"method": method, "objects": objects, "seconds": _QUICK_SECONDS if quick else _SECONDS}
        for objects in ((15,) if quick else (15, 10, 5))
        for method in METHODS
    ]


def on_map(street_map: str, quick: bool) -> list[Case]:
    """Return the busiest cases again, on the user's street map."""
    return [case | {"variant": ON_MAP, "map": street_map} for case in cases(quick) if case["objects"] == 15]


def _scenario(seed: int, method: str, objects: int, seconds: float, street_map: str | None) -> Scenario:
    is_ours = method == "noroshi"
    station = StationConfig(
        cam=CamConfig(enabled=False),
        access=AccessConfig(congestion_control="adaptive" if is_ours else "off", rate=_RATE),
        proxy=ProxyConfig(method=METHODS[method], output="cpm" if is_ours else "cam", noise=NOISE),
    )
    roads = replace(_GRID, map=street_map)
    vehicles = round(UNITS * objects / (_share_watched(roads) if street_map else 1))
    return Scenario(
        seconds=seconds,
        seed=seed,
        roads=roads,
        traffic=Traffic(vehicles=min(MAX_VEHICLES, vehicles), max_speed=_SPEED_LIMIT, warm_up=_WARM_UP),
        channel=Channel(power=_POWER, sensitivity=-89, range=RANGE, corners=False, latency=0.0005 * is_ours),
        station=station,
    )


def _share_watched(roads: Roads) -> float:
    """Return the share of a map's roads, by length, that the detectors see."""
    with tempfile.TemporaryDirectory(prefix="noroshi-") as folder:
        sumo_map = SumoMap(roads, _SPEED_LIMIT, Path(folder))
    middles = np.array([np.mean(edge.getShape(), axis=0) for edge in sumo_map.edges])
    lengths = np.array([edge.getLength() for edge in sumo_map.edges])
    return float(lengths[cKDTree(choose_sites(sumo_map)).query(middles)[0] <= SPACING].sum() / lengths.sum())


def run(
    seed: int, method: str, objects: int, seconds: float, variant: str | None = None, map: str | None = None
) -> Measures:
    """Simulate one case, and return what the receiver learnt once it had settled."""
    is_quick = seconds <= _QUICK_SECONDS
    start = _QUICK_SETTLING if is_quick else _SETTLING
    end = start + seconds + DRAIN
    with GridSimulation(_scenario(seed, method, objects, end, map), method, is_quick) as simulation:
        observer = Observer(simulation, start, start + seconds)
        simulation.run_until(end)
        return observer.measures()


STUDY = Study(
    cases,
    run,
    seeds=1,
    worst=(),
    columns=COLUMNS,
    compare=compare,
    plot=plot,
    on_map=on_map,
    break_down=break_down,
)
