"""Study `sector`: three hundred cars in a grid of streets raise warnings ever more often."""

from random import Random

from msgspec.structs import replace

from noroshi import (
    AccessConfig,
    CamConfig,
    CrossingConfig,
    GeoNetConfig,
    HazardRequest,
    HazardsConfig,
    StationConfig,
)
from noroshi.services.hazards.request import sector_for
from noroshi_tools.sim.scenario import Channel, Roads, Scenario, Traffic
from noroshi_tools.sim.simulation import SimulatedNode, Simulation
from noroshi_tools.studies.sector.observer import Observer
from noroshi_tools.studies.sector.report import COLUMNS, METHODS, compare, plot
from noroshi_tools.studies.study import Case, Measures, Study

# The published runs took 60 s at each rate, which here would take hours. The slowest come first.
SECONDS_BY_RATE = {2.0: 3.0, 1.0: 2.0, 0.3: 6.0, 0.1: 15.0}
QUICK_SECONDS_BY_RATE = {2.0: 0.2, 0.1: 3.0}
_DISTANCES = (300, 500, 700)  # metres
_ANGLES = (30, 60, 90, 360)  # degrees
_WHOLE_TOWN = 2200  # metres
# A warning has as long to arrive as it is valid.
_RUN_OUT = 2.0  # seconds
_STATION = StationConfig(
    cam=CamConfig(enabled=False),
    crossing=CrossingConfig(enabled=False),
    access=AccessConfig(congestion_control="off", rate=3),
    geonet=GeoNetConfig(beacon_interval=60, hop_limit=32, radio_range=450, max_area=2e7, max_data_rate=1e9),
)


def cases(quick: bool) -> list[Case]:
    """Return each method at each rate, in warnings a second from each vehicle."""
    seconds = QUICK_SECONDS_BY_RATE if quick else SECONDS_BY_RATE
    return [
        {"method": method, "rate": rate, "seconds": seconds[rate]} for rate in seconds for method in METHODS
    ]


def scenario(seed: int, method: str, seconds: float, hazards: HazardsConfig) -> Scenario:
    """Return the scenario of one case, with time after `seconds` for the last warnings to arrive."""
    return Scenario(
        seconds=seconds + _RUN_OUT,
        seed=seed,
        roads=Roads(streets=6, block=300, arm=0, control="signals", signal_cycle=60),
        traffic=Traffic(vehicles=300, min_speed=30 / 3.6, max_speed=60 / 3.6, warm_up=60),
        channel=Channel(band=5900, power=20, frame_size=128),
        station=replace(_STATION, hazards=replace(hazards, automatic=False, bridging=method == "noroshi")),
    )


def run(
    seed: int, method: str, rate: float, seconds: float, hazards: HazardsConfig = _STATION.hazards
) -> Measures:
    """Simulate one case, in which each vehicle raises warnings at random times, and return its measures."""
    with Simulation(scenario(seed, method, seconds, hazards)) as simulation:
        observer = Observer(simulation)

        def raise_warnings(node: SimulatedNode) -> None:
            # Every method gets the same warnings at the same times.
            random = Random(f"{seed} {node.name} warnings")

            def plan() -> None:
                if (when := simulation.timers.now + random.expovariate(rate)) < seconds:
                    simulation.timers.at(when, warn)

            def warn() -> None:
                _warn(node, method, random, observer)
                plan()

            plan()

        simulation.on_join.append(raise_warnings)
        simulation.run_until(simulation.scenario.seconds)
    return observer.measures()


def _warn(node: SimulatedNode, method: str, random: Random, observer: Observer) -> None:
    """Raise a warning with a random sector, which the baseline methods widen."""
    urgency = random.randint(1, 3)
    reach = random.choice(_DISTANCES)
    angle = random.choice(_ANGLES)
    fix = node.station.ego.fix
    if fix is None:
        return
    request = HazardRequest(
        kind="hard_braking",
        heading=fix.heading,
        urgency=urgency,
        distance=_WHOLE_TOWN if method == "unlimited" else reach,
        angle=360 if method in ("unlimited", "distance") else angle,
        repeat=False,
    )
    key = node.call(node.station.raise_hazard, request)
    observer.raised(node, key, urgency, sector_for(fix.position, fix.heading, "behind", angle, reach))


STUDY = Study(cases, run, seeds=3, worst=(), columns=COLUMNS, compare=compare, plot=plot)
