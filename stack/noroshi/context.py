"""What the router and every service share."""

from dataclasses import dataclass
from random import Random

from noroshi.config import StationConfig
from noroshi.ego import Ego
from noroshi.ldm import Ldm
from noroshi.messages.units import StationType
from noroshi.outbox import Outbox
from noroshi.signals import Signals
from noroshi.timers import Timers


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

    @property
    def station_type(self) -> StationType:
        if self.config.role == "rsu":
            return StationType.ROADSIDE_UNIT
        return StationType[self.config.vehicle.type.upper()]
