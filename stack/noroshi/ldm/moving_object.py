"""One entry of layer 4. A station's entry is also its row in the router's location table."""

import math
from dataclasses import dataclass
from typing import Literal

from noroshi.geo import Position, travelled
from noroshi.ldm.plausibility import MARKED_FOR, Doubt
from noroshi.ldm.table import RepeatedEntry
from noroshi.messages.cam import Cam, LowFrequency, SpecialVehicle
from noroshi.messages.units import StationType
from noroshi.messages.vam import Vam
from noroshi.t109.basic_message import BasicMessage
from noroshi.wire.packet import PositionVector

# Beyond this many seconds a straight line says little about where a vehicle is.
RECKONING_HORIZON = 3.0

Source = Literal["cam", "beacon", "basic", "vam", "proxy", "cpm"]


@dataclass(slots=True, kw_only=True, eq=False)
class MovingObject(RepeatedEntry):
    """Times are when this station heard it, since senders' clocks cannot be relied on."""

    key: bytes
    address: bytes
    station_type: StationType
    station_id: int | None = None
    source: Source = "beacon"
    speed: float | None = None
    heading: float | None = None
    located: float = -math.inf
    cam: Cam | None = None
    cam_heard: float = -math.inf
    basic: BasicMessage | None = None
    vam: Vam | None = None
    # These come only with some CAMs, and hold in between.
    low_frequency: LowFrequency | None = None
    special: SpecialVehicle | None = None
    doubts: dict[Doubt, float] | None = None  # each with the time until which it is marked
    is_placed: bool = False  # it is stored, and its standing has not changed since

    # The router's columns.
    vector: PositionVector | None = None
    vector_heard: float = -math.inf
    radio: str | None = None
    rssi: int | None = None
    next_hop_mac: bytes = b""
    heard_directly: float = -math.inf
    usual_pause: float = 0.0
    failed_to_relay: bool = False
    data_rate: float = 0.0
    data_rate_at: float = -math.inf

    @property
    def shown(self) -> bool:
        return self.position is not None

    def start_over(self) -> None:
        """Forget what was said of it, which must not be shown as the word of a more trusted sender."""
        self.cam = self.vam = self.basic = self.low_frequency = self.special = None
        self.station_id = self.vector = self.position = self.speed = self.heading = self.doubts = None
        self.located = self.cam_heard = -math.inf
        self.data_rate = 0.0
        self.source = "beacon"

    def doubt(self, doubt: Doubt, now: float) -> None:
        self.doubts = (self.doubts or {}) | {doubt: now + MARKED_FOR}

    def implausible(self, now: float) -> list[Doubt]:
        return [doubt for doubt, until in (self.doubts or {}).items() if now < until]

    def position_at(self, now: float) -> Position | None:
        if self.position is None or self.heading is None or not self.speed:
            return self.position
        # Even a reversing vehicle's heading is the direction in which it moves.
        return travelled(self.position, self.heading, self.speed * min(now - self.located, RECKONING_HORIZON))
