"""What the router and every service share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from random import Random

from noroshi.config import StationConfig
from noroshi.ldm.local_dynamic_map import Ldm
from noroshi.messages.units import StationType
from noroshi.runtime.outbox import Outbox
from noroshi.runtime.timers import Timers
from noroshi.security.entity import SecurityEntity
from noroshi.vehicle.data import VehicleData
from noroshi.vehicle.ego import Ego, Fix


@dataclass(slots=True)
class Context:
    """The parts of a station that lie below the router."""

    config: StationConfig
    station_id: int
    radios: tuple[str, ...]
    random: Random
    timers: Timers
    ego: Ego
    vehicle_data: VehicleData
    ldm: Ldm
    outbox: Outbox
    security: SecurityEntity
    kinds: Mapping[str, str]  # each radio's key in the table of media
    station_type: StationType = field(init=False)

    def __post_init__(self) -> None:
        is_roadside = self.config.role == "rsu"
        self.station_type = StationType["ROADSIDE_UNIT" if is_roadside else self.config.vehicle.type.upper()]

    def speed(self, fix: Fix) -> float | None:
        """Return the speed in m/s: the wheels' if it is known, which is sooner and better than GNSS."""
        measured = self.vehicle_data.measure("speed")
        return fix.speed if measured is None else abs(measured)
