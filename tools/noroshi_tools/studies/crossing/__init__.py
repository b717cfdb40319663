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
    SendRequest,
    Service,
    StationConfig,
)
from noroshi.apps.crossing.areas import ARM_LENGTH, ARM_WIDTH
from noroshi.apps.crossing.assistant import INTERVAL, LIFETIME, TRAFFIC_CLASS
from noroshi.messages.crossing import CROSSING_PORT, CrossingState, encode_state
from noroshi_tools.sim.medium import Frame
from noroshi_tools.sim.scenario import Channel, Roads, Scenario, Traffic
from noroshi_tools.sim.simulation import Simulation
from noroshi_tools.studies.crossing.observer import Observer
from noroshi_tools.studies.crossing.report import COLUMNS, compare, plot
from noroshi_tools.studies.study import Case, Study

SECONDS, VARIANT_SECONDS, QUICK_SECONDS = 100.0, 30.0, 8.0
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
_FLOOD_HOPS = 4
_OFF_EVERY, _OFF_FOR = 2.0, 1.0
_SHADOWING = 4.0


class Flood(Service):
    """The baseline: every vehicle's state to everyone within four hops, wherever it is going."""

    def start(self) -> None:
        self.every(INTERVAL, self._announce)

    def _announce(self) -> None:
        if (fix := self.fix) is None:
            return
        junction = self.ldm.roads.junctions[0].position
        state = CrossingState(
            self.station_id, self.now, fix.position, fix.speed or 0, fix.heading or 0, junction
        )
        self.send(
            SendRequest(
                port=CROSSING_PORT,
                payload=encode_state(state),
                transport="tsb",
                hop_limit=_FLOOD_HOPS,
                traffic_class=TRAFFIC_CLASS,
                lifetime=LIFETIME,
            )
        )


def _switch_off_named_relays(simulation: Simulation) -> None:
    """Again and again, the next relay to be named goes dead before it can hear that."""
    next_time = _OFF_EVERY

    def on_air(frame: Frame) -> None:
        nonlocal next_time
        trailer = frame.parts.trailer if frame.parts else None
        if trailer is not None and trailer.relay is not None and simulation.timers.now >= next_time:
            next_time += _OFF_EVERY
            (relay,) = (member for member in simulation.members.values() if member.radio.mac == trailer.relay)
            simulation.switch(relay, False)
            simulation.timers.after(_OFF_FOR, lambda: simulation.switch(relay, True))

    simulation.medium.taps.append(on_air)


def cases(quick: bool) -> list[Case]:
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
    plan = scenario(seed, method, band, seconds, variant)
    with Simulation(plan, [Flood] if method == "flooding" else []) as simulation:
        observer = Observer(simulation)
        if variant == "relay_off":
            _switch_off_named_relays(simulation)
        simulation.run_until(seconds)
    air, delays = simulation.medium.counts, sorted(observer.delays)
    delivery, informed = observer.delivery()
    return {
        "transmissions": air.transmissions,
        "receptions": air.receptions,
        "acknowledgements": air.acknowledgements,
        "retries": air.retries,
        "beacons": observer.counts["beacons"],
        "take_overs": sum(member.station.counts.take_overs for member in simulation.members.values()),
        "delivery": delivery,
        "informed": informed,
        "delay_mean": statistics.fmean(delays),
        "delay_p99": delays[int(0.99 * len(delays))],
        "delay_max": delays[-1],
        "delay_variance": statistics.pvariance(delays),
        "collision_risks": observer.counts["collision_risks"],
    }


STUDY = Study(cases, run, seeds=5, worst=("delay_max",), columns=COLUMNS, compare=compare, plot=plot)
