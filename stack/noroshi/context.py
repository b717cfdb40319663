"""What the router and every service share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random

from noroshi.config import RadioKind, StationConfig
from noroshi.ego import Ego, Fix
from noroshi.guard import Guard
from noroshi.ldm import Ldm
from noroshi.messages.units import StationType
from noroshi.outbox import Outbox
from noroshi.signals import Signals
from noroshi.timers import Timers
from noroshi.wire.link_bundle import Origin


@dataclass(slots=True)
class Context:
    config: StationConfig
    station_id: int
    radios: tuple[str, ...]
    random: Random
    timers: Timers
    ego: Ego
    signals: Signals
    ldm: Ldm
    outbox: Outbox
    guard: Guard
    kinds: Mapping[str, RadioKind]  # of each radio
    # By service ID, what fills an entry of the basic message's free area.
    free_area: dict[int, Callable[[Origin], bytes | None]] = field(default_factory=dict)
    station_type: StationType = field(init=False)

    def __post_init__(self) -> None:
        is_roadside = self.config.role == "rsu"
        self.station_type = StationType["ROADSIDE_UNIT" if is_roadside else self.config.vehicle.type.upper()]

    def speed(self, fix: Fix) -> float | None:
        """The wheels know it sooner and better than GNSS."""
        measured = self.signals.measure("speed")
        return fix.speed if measured is None else abs(measured)
