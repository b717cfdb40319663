"""How many of those in its sector a congestion warning reaches, among 300 cars on their defaults."""

import sys
from random import Random

from msgspec.structs import replace

from noroshi import CrossingConfig, HazardRequest, StationConfig
from noroshi.services.hazards.request import sector_for
from noroshi_tools.sim.simulation import Simulation
from noroshi_tools.studies.sector import scenario
from noroshi_tools.studies.sector.observer import Observer

WARM_UP = 2.0  # seconds
RAISING = 1.0  # seconds
RUN_OUT = 1.0  # seconds
WARNINGS = 20


def measure(seed, assists):
    station = StationConfig(crossing=CrossingConfig(enabled=assists))
    town = scenario(seed, "noroshi", WARM_UP + RAISING, station.hazards)
    town = replace(town, station=station, channel=replace(town.channel, frame_size=None))
    rule, random = station.hazards.congestion, Random(seed)
    with Simulation(town) as simulation:
        observer = Observer(simulation)
        for number in range(WARNINGS):
            simulation.run_until(WARM_UP + RAISING * number / WARNINGS)
            node = random.choice(list(simulation.nodes_by_name.values()))
            fix = node.station.ego.fix
            request = HazardRequest(kind="congestion", heading=fix.heading, repeat=False)
            key = node.call(node.station.raise_hazard, request)
            sector = sector_for(fix.position, fix.heading, rule.direction, rule.angle, rule.distance)
            observer.raised(node, key, rule.urgency, sector)
        simulation.run_until(WARM_UP + RAISING + RUN_OUT)
    return observer.measures()


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or "1"):
        for assists in (True, False):
            found = measure(seed, assists)
            print(
                f"seed {seed}, crossing assistant {'on' if assists else 'off'}:"
                f" coverage {found['coverage']:.2f}, mean delay {found['delay_mean']:.3f} s",
                flush=True,
            )
