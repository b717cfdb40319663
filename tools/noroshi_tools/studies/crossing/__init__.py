"""Study `crossing`: sixteen cars at a blind junction tell the crossing road that they are coming."""

import statistics

from msgspec.structs import replace

from noroshi import (
    AccessConfig,
    CamConfig,
    CrossingConfig,
    GeoNetConfig,
    HazardsConfig,
    LdmConfig,
    StationConfig,
)
from noroshi.apps.crossing.areas import ARM_LENGTH, ARM_WIDTH
from noroshi.apps.crossing.assistant import INTERVAL
from noroshi_tools.sim.channel import Frame
from noroshi_tools.sim.scenario import Channel, Roads, Scenario, Traffic
from noroshi_tools.sim.simulation import Simulation
from noroshi_tools.studies.crossing.flooding import Flood
from noroshi_tools.studies.crossing.observer import Observer
from noroshi_tools.studies.crossing.report import COLUMNS, compare, plot
from noroshi_tools.studies.study import Case, Study

SECONDS = 100.0  # of a main run
VARIANT_SECONDS = 30.0  # of a variant's run
QUICK_SECONDS = 8.0  # of a quick run
_BARE = StationConfig(
    hazards=HazardsConfig(automatic=False),
    cam=CamConfig(enabled=False),
    access=AccessConfig(congestion_control="off"),
)
METHODS = {
    "flooding": replace(
        _BARE,
        crossing=CrossingConfig(enabled=False),
        geonet=GeoNetConfig(forwarding="standard", beacon_interval=60),
    ),
    "standard": replace(_BARE, geonet=GeoNetConfig(forwarding="standard", beacon_interval=INTERVAL)),
    "merged": replace(_BARE, geonet=GeoNetConfig(forwarding="merged", beacon_interval=INTERVAL)),
    "noroshi": StationConfig(),
}
_OFF_EVERY = 2.0  # seconds
_OFF_FOR = 1.0  # seconds
_SHADOWING = 4.0  # dB, the standard deviation


def _switch_off_named_relays(simulation: Simulation) -> None:
    """Switch off the next relay to be named before it can hear that, again and again."""
    next_time = _OFF_EVERY

    def on_air(frame: Frame) -> None:
        nonlocal next_time
        trailer = frame.parts.trailer if frame.parts else None
        if trailer is not None and trailer.relay is not None and simulation.timers.now >= next_time:
            next_time += _OFF_EVERY
            (relay,) = (node for node in simulation.nodes_by_name.values() if node.card.mac == trailer.relay)
            simulation.switch(relay, False)
            simulation.timers.after(_OFF_FOR, lambda: simulation.switch(relay, True))

    simulation.channel.taps.append(on_air)


def cases(quick: bool) -> list[Case]:
    """Return each method on both bands, and then the variants."""
    main: list[Case] = [
        {"method": method, "band": band, "seconds": QUICK_SECONDS if quick else SECONDS}
        for band in (760, 5900)
        for method in METHODS
    ]
    variants = [
        ("relay_off", "merged"),
        ("short_memory", "standard"),
        ("shadowing", "standard"),
        ("shadowing", "merged"),
    ]
    return main + [
        {
            "method": method,
            "band": 5900,
            "seconds": QUICK_SECONDS if quick else VARIANT_SECONDS,
            "variant": variant,
        }
        for variant, method in (variants[:1] if quick else variants)
    ]


def scenario(seed: int, method: str, band: int, seconds: float, variant: str | None = None) -> Scenario:
    """Return the scenario of one case: a junction with no signals, on `band` MHz."""
    station = METHODS[method]
    if variant == "short_memory":
        station = replace(station, ldm=LdmConfig(object_lifetime=1))
    return Scenario(
        seconds=seconds,
        seed=seed,
        roads=Roads(streets=1, arm=ARM_LENGTH, lanes=2, control="none", street_width=ARM_WIDTH),
        traffic=Traffic(vehicles=16, min_speed=15, max_speed=20, turns="straight"),
        channel=Channel(
            band=band, power=20, antenna_height=1.5, shadowing=_SHADOWING * (variant == "shadowing")
        ),
        station=station,
    )


def run(seed: int, method: str, band: int, seconds: float, variant: str | None = None) -> dict[str, float]:
    """Simulate one case, and return its counts of frames, its delivery and its delays in seconds."""
    plan = scenario(seed, method, band, seconds, variant)
    with Simulation(plan, [Flood] if method == "flooding" else []) as simulation:
        observer = Observer(simulation)
        if variant == "relay_off":
            _switch_off_named_relays(simulation)
        simulation.run_until(seconds)
    counts = simulation.channel.counts
    delays = sorted(observer.delays)
    delivery, informed = observer.delivery()
    return {
        "transmissions": counts.transmissions,
        "receptions": counts.receptions,
        "acknowledgements": counts.acknowledgements,
        "retries": counts.retries,
        "beacons": observer.counts["beacons"],
        "take_overs": sum(node.station.counts.take_overs for node in simulation.nodes_by_name.values()),
        "delivery": delivery,
        "informed": informed,
        "delay_mean": statistics.fmean(delays),
        "delay_p99": delays[int(0.99 * len(delays))],
        "delay_max": delays[-1],
        "delay_variance": statistics.pvariance(delays),
        "collision_risks": observer.counts["collision_risks"],
    }


STUDY = Study(cases, run, seeds=5, worst=("delay_max",), columns=COLUMNS, compare=compare, plot=plot)
