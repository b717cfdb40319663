"""The published town: a 2 km square of nine roads each way, with signals, and traffic that goes straight."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from random import Random

from noroshi_tools.sim.netfile import generate_grid
from noroshi_tools.sim.scenario import Roads, Scenario, Traffic
from noroshi_tools.sim.sumo_map import SumoMap

_GRID = Roads(streets=9, block=200, arm=200, control="signals", signal_cycle=140)
_SPEED_LIMIT = 60 / 3.6  # m/s
_WARM_UP = 900  # seconds
_ARRIVALS = 200 / 3600  # vehicles a second on each lane
# With the cycle of 140 s that leaves 45 s of green.
_SIGNALS = {"tls.yellow.time": 10, "tls.allred.time": 15, "no-left-connections": True, "no-turnarounds": True}


def _lanes(street: int) -> int:
    return 1 if street % 2 else 2


def make_town(seed: int, penetration: float, seconds: float, folder: Path) -> tuple[Scenario, SumoMap]:
    """Write the town's network, with each signal at a random offset, and its traffic into `folder`."""
    network = folder / "links.net.xml"
    routes = folder / "links.rou.xml"
    random = Random(seed)
    streets = generate_grid(_GRID, _SPEED_LIMIT, network, _lanes, _SIGNALS)

    def offset(match: re.Match[str]) -> str:
        return f'{match[1]}offset="{random.randrange(_GRID.signal_cycle)}"'

    network.write_text(re.sub(r'(<tlLogic [^>]*)offset="0"', offset, network.read_text()))
    routes.write_text(f"<routes>{''.join(_flows(streets, _WARM_UP + seconds))}</routes>")
    scenario = Scenario(
        seconds=seconds,
        seed=seed,
        roads=Roads(map=str(network), buildings="none"),
        traffic=Traffic(routes=str(routes), warm_up=_WARM_UP, equipped=penetration),
    )
    return scenario, SumoMap(scenario.roads, _SPEED_LIMIT, folder)


def _flows(streets: list[list[str]], end: float) -> Iterator[str]:
    yield f'<vType id="car" maxSpeed="{_SPEED_LIMIT:.2f}"/>'
    for number, street in enumerate(streets):
        for nodes in (street, street[::-1]):
            edges = " ".join(start + stop for start, stop in itertools.pairwise(nodes))
            for lane in range(_lanes(number % _GRID.streets)):
                yield f'<flow id="{nodes[0]}-{lane}" type="car" end="{end}" period="exp({_ARRIVALS})"'
                yield f' departLane="{lane}" departSpeed="max"><route edges="{edges}"/></flow>'
