"""The published junction: signals, two lanes each way, and vehicles that arrive in one long wave."""

import contextlib
import itertools
import tempfile
from collections.abc import Generator
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from noroshi.geo import Position
from noroshi.vehicle.ego import Fix
from noroshi_tools.sim.netfile import generate_grid
from noroshi_tools.sim.scenario import Roads, Scenario, Traffic
from noroshi_tools.sim.sumo_map import SumoMap
from noroshi_tools.sim.traffic import STEP, drive

_GRID = Roads(streets=1, arm=200, control="signals", signal_cycle=90)
CENTRE = Position(_GRID.lat, _GRID.lon)
_SPEED_LIMIT = 60 / 3.6  # m/s
# Neither the arrivals nor the signal plan were published. These give the published 2 Mbit/s when dense.
_SIGNALS = {"tls.layout": "incoming", "tls.allred.time": 4, "no-turnarounds": True}
_CAR = f'<vType id="car" maxSpeed="{_SPEED_LIMIT:.2f}" length="4.4" minGap="1.6"/>'
_FIRST_WAVE = 0.5  # the share of all vehicles
_FIRST_WAVE_LASTS = 8.0  # seconds
_LAST_ARRIVAL = 90.0  # seconds


class Car(NamedTuple):
    """A vehicle at one step, as it really is."""

    name: str
    is_equipped: bool
    fix: Fix
    distance: float  # metres from the centre


def traffic(seed: int, equipped: int, unequipped: int, seconds: float) -> Generator[list[Car], None, None]:
    """Yield every vehicle on the road, at each step of 0.1 s."""
    with contextlib.ExitStack() as undo:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="noroshi-")))
        network = folder / "junction.net.xml"
        routes = folder / "junction.rou.xml"
        random = Random(seed)
        streets = generate_grid(_GRID, _SPEED_LIMIT, network, lambda _: 2, _SIGNALS)
        routes.write_text(f"<routes>{_CAR}{_vehicles(streets, equipped + unequipped, random)}</routes>")
        with_radio = set(map(str, random.sample(range(equipped + unequipped), equipped)))
        roads = Roads(map=str(network), buildings="none")
        scenario = Scenario(seconds=seconds, seed=seed, roads=roads, traffic=Traffic(routes=str(routes)))
        sumo_map = SumoMap(roads, _SPEED_LIMIT, folder)
        steps = undo.enter_context(contextlib.closing(drive(scenario, sumo_map, folder)))
        for vehicles in itertools.islice(steps, round(seconds / STEP)):
            points = np.array([(each.x, each.y) for each in vehicles]).reshape(-1, 2)
            distances = np.hypot(*(points - sumo_map.centre).T).tolist()
            yield [
                Car(
                    name=each.name,
                    is_equipped=each.name in with_radio,
                    fix=Fix(position, speed=each.speed, heading=each.angle),
                    distance=far,
                )
                for each, position, far in zip(vehicles, sumo_map.positions(points), distances, strict=True)
            ]


def _vehicles(streets: list[list[str]], count: int, random: Random) -> str:
    centre = streets[0][1]
    ends = [street[end] for street in streets for end in (0, -1)]
    first = round(count * _FIRST_WAVE)
    times = [random.uniform(0, _FIRST_WAVE_LASTS) for _ in range(first)]
    times += [random.uniform(_FIRST_WAVE_LASTS, _LAST_ARRIVAL) for _ in range(count - first)]
    lines = []
    for number, time in enumerate(sorted(times)):
        start = ends[number % len(ends)]
        end = random.choice([each for each in ends if each != start])
        lines.append(
            f'<vehicle id="{number}" type="car" depart="{time:.1f}" departLane="best" departSpeed="max">'
            f'<route edges="{start}{centre} {centre}{end}"/></vehicle>'
        )
    return "".join(lines)
