"""What a service or application asks the router to send."""

from typing import Literal, get_args

from msgspec import Struct

from noroshi.geo import Area, Sector
from noroshi.wire import btp
from noroshi.wire.packet import MAX_LIFETIME, MAX_PAYLOAD_SIZE, MIN_LIFETIME

Transport = Literal["shb", "tsb", "gbc", "gac", "guc"]
# With the radios; or waiting for congestion control, for a relay, or for the destination's position.
Outcome = Literal["sent", "queued", "buffered", "locating"]

_TRANSPORTS = get_args(Transport)
MAX_DATA_SIZE = MAX_PAYLOAD_SIZE - btp.HEADER_SIZE  # octets
SHB_OVERHEAD = 14 + 40 + btp.HEADER_SIZE  # octets of Ethernet, GeoNetworking and BTP


class SendRequest(Struct, frozen=True, kw_only=True):
    """A payload for a BTP port, and how it is to travel. It is BTP-B, unless there is a source port.

    Anything that cannot go on the wire raises ValueError.
    """

    port: int
    payload: bytes
    transport: Transport = "shb"
    source_port: int | None = None
    area: Area | None = None
    destination: bytes | None = None
    hop_limit: int | None = None
    lifetime: float | None = None
    traffic_class: int = 0
    store_carry_forward: bool = False
    slot: str | None = None  # replaces a waiting packet of the same slot
    # For a GeoBroadcast with merged forwarding.
    sector: Sector | None = None
    wants_relay: bool = True

    def __post_init__(self) -> None:
        check_range("port", self.port, 0, 65_535)
        check_range("source_port", self.source_port, 0, 65_535)
        check_range("the payload's length", len(self.payload), 0, MAX_DATA_SIZE)
        check_range("hop_limit", self.hop_limit, 1, 255)
        check_range("lifetime", self.lifetime, MIN_LIFETIME, MAX_LIFETIME)
        check_range("traffic_class", self.traffic_class, 0, 63)
        if self.transport not in _TRANSPORTS:
            raise ValueError(f"transport must be one of {', '.join(_TRANSPORTS)}")
        if self.transport == "shb" and self.hop_limit not in (None, 1):
            raise ValueError("shb goes one hop; use transport tsb for a higher hop_limit")
        if (self.transport in ("gbc", "gac")) != (self.area is not None):
            raise ValueError("transports gbc and gac need an area, and the others take none")
        if (self.transport == "guc") != (self.destination is not None):
            raise ValueError("transport guc needs a destination, and the others take none")
        if self.destination is not None and len(self.destination) != 8:
            raise ValueError("destination must be a GeoNetworking address of 8 octets")
        if self.area is not None:
            check_range("the area's lat", self.area.centre.lat, -90, 90)
            check_range("the area's lon", self.area.centre.lon, -180, 180)
            check_range("the area's radius or a", self.area.a, 1, 65_535)
            check_range("the area's b", self.area.b, 1, 65_535)
            check_range("the area's azimuth", self.area.azimuth, -360, 360)


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    """Raise ValueError unless `value` is None or from `low` to `high`."""
    if value is not None and not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
