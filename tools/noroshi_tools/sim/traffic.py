"""Vehicles moved by SUMO, read step by step as it runs."""

from collections.abc import Generator, Iterator
from pathlib import Path
from random import Random
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from noroshi_platform.errors import UserError
from noroshi_tools.sim import sumo
from noroshi_tools.sim.scenario import MAX_VEHICLES, Scenario
from noroshi_tools.sim.sumo_map import SumoMap

STEP = 0.1  # seconds
MAX_KILOMETRES = 500_000  # that all generated routes add up to


class Vehicle(NamedTuple):
    """A vehicle at one step: metres in the network's plane, degrees clockwise from its y axis, and m/s."""

    name: str
    x: float
    y: float
    angle: float
    speed: float


def drive(
    scenario: Scenario, sumo_map: SumoMap, folder: Path, step: float = STEP
) -> Generator[list[Vehicle], None, None]:
    """Run SUMO, and yield the equipped vehicles at time 0 and after every step."""
    traffic = scenario.traffic
    routes = folder / "traffic.rou.xml"
    if traffic.routes is None:
        routes.write_text(f"<routes>{''.join(_random_routes(scenario, sumo_map))}</routes>", encoding="utf-8")
    elif Path(traffic.routes).is_file():
        routes = routes.with_name(routes.name + ".gz" * traffic.routes.endswith(".gz"))
        routes.symlink_to(Path(traffic.routes).absolute())
    else:
        raise UserError(f"there is no route file {traffic.routes}")
    options = {
        "net-file": sumo_map.net_file,
        "route-files": routes,
        "seed": scenario.seed,
        "step-length": step,
        "end": round(traffic.warm_up + scenario.seconds + 2 * step, 1),
        "no-step-log": True,
        # Where nobody gives way, vehicles pass through each other.
        "collision.action": "none",
        "device.fcd.probability": traffic.equipped,
        "device.fcd.begin": traffic.warm_up,
        "fcd-output": "stdout",
        "fcd-output.attributes": "x,y,angle,speed",
    }
    vehicles: list[Vehicle] = []
    for line in sumo.lines_of("sumo", options, traffic.routes or "the generated routes"):
        parts = line.split('"')
        if parts[0].endswith("<vehicle id="):
            vehicles.append(Vehicle(parts[1], *map(float, parts[3:10:2])))
        elif line.endswith("</timestep>\n") or (
            parts[0].endswith("<timestep time=") and line.endswith("/>\n")
        ):
            if len(vehicles) > MAX_VEHICLES:
                raise UserError(f"over {MAX_VEHICLES} vehicles are on the road; lower traffic.equipped")
            yield vehicles
            vehicles = []


def _random_routes(scenario: Scenario, sumo_map: SumoMap) -> Iterator[str]:
    """Yield the XML of vehicles with random speeds, and routes long enough for the whole run."""
    traffic = scenario.traffic
    if traffic.vehicles * traffic.max_speed * (traffic.warm_up + scenario.seconds) > MAX_KILOMETRES * 1000:
        raise UserError(f"the vehicles would drive over {MAX_KILOMETRES:,} km; use fewer, or fewer seconds")
    ways_on = _endless_roads(sumo_map.edges)
    edges = list(ways_on)
    starts = Random(scenario.seed).choices(edges, [edge.getLength() for edge in edges], k=traffic.vehicles)
    for number, edge in enumerate(starts, 1):
        # Each draws for itself, so that a longer run begins as a shorter one does.
        random = Random(f"{scenario.seed} {number}")
        speed = random.uniform(traffic.min_speed, traffic.max_speed)
        route = [edge]
        left = speed * (traffic.warm_up + scenario.seconds + 1)
        while left > 0:
            route.append(_next_edge(ways_on[route[-1]], traffic.turns == "straight", random))
            left -= route[-1].getLength()
        yield f'<vType id="type{number}" maxSpeed="{speed:.2f}" speedDev="0"/>'
        yield f'<vehicle id="{number}" type="type{number}" depart="0" departPos="random_free"'
        yield ' departLane="random" departSpeed="max">'
        yield f"<route edges={quoteattr(' '.join(edge.getID() for edge in route))}/></vehicle>"


def _endless_roads(edges: list[Any]) -> dict[Any, dict[Any, str]]:
    """Find the largest set of edges that a car can drive round for ever.

    Return where each leads, and by which turn.
    """
    numbers = {edge: number for number, edge in enumerate(edges)}
    turns = {
        edge: {to: ways[0].getDirection() for to, ways in edge.getAllowedOutgoing("passenger").items()}
        for edge in edges
    }
    steps = np.array([(numbers[edge], numbers[to]) for edge in edges for to in turns[edge]]).reshape(-1, 2)
    graph = coo_array((np.ones(len(steps)), steps.T.astype(int)), shape=(len(edges), len(edges)))
    groups = connected_components(graph, connection="strong")[1]
    kept = groups == np.bincount(groups).argmax()
    if kept.sum() < 2:
        raise UserError("the map's roads form no loop to drive round; give traffic.routes, or a larger map")
    return {
        edge: {to: turn for to, turn in turns[edge].items() if kept[numbers[to]]}
        for edge in edges
        if kept[numbers[edge]]
    }


def _next_edge(turns: dict[Any, str], straight: bool, random: Random) -> Any:
    """Choose the way on, which turns round only where there is no other."""
    ahead = [edge for edge, turn in turns.items() if turn == "s"] if straight else []
    return random.choice(ahead or [edge for edge, turn in turns.items() if turn != "t"] or list(turns))
