"""The crossing assistant's message: Noroshi's own, so that it is small and quick to read at every relay."""

import struct

from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.geo import Position, distance

CROSSING_PORT = 35_143
CROSSING_VERSION = 1
# version, station ID, time, latitude, longitude, speed, heading, the junction's latitude and longitude
_LAYOUT = struct.Struct(">BIHiiHHii")
_SLOWEST = 0.01  # m/s, so that one who stands has a finite time to the junction


class CrossingState(Struct, frozen=True):
    """A vehicle's report of how it approaches a junction."""

    station_id: int
    generation_time: float  # ITS time in seconds, modulo 65.536
    position: Position
    speed: float  # m/s
    heading: float  # degrees clockwise from north
    junction: Position

    @property
    def time_to_junction(self) -> float:
        """The seconds until it is there, in a straight line at its present speed."""
        return distance(self.position, self.junction) / max(self.speed, _SLOWEST)


def encode_state(state: CrossingState) -> bytes:
    """Return a crossing state's octets."""
    return _LAYOUT.pack(
        CROSSING_VERSION,
        state.station_id,
        round(state.generation_time * 1000) % 65_536,
        *state.position.to_wire(),
        min(0xFFFF, round(state.speed * 100)),
        round(state.heading * 10) % 3600,
        *state.junction.to_wire(),
    )


def parse_state(payload: bytes) -> CrossingState:
    """Read a crossing state, or raise DropError. Octets after the known fields are for later releases."""
    if payload[:1] not in (b"", bytes([CROSSING_VERSION])):
        raise DropError(Reason.UNSUPPORTED_MESSAGE, f"crossing state of version {payload[0]}")
    if len(payload) < _LAYOUT.size:
        raise DropError(Reason.BAD_MESSAGE, f"a crossing state has {_LAYOUT.size} octets, not {len(payload)}")
    _, station_id, time, lat, lon, speed, heading, *junction_at = _LAYOUT.unpack_from(payload)
    position = Position.from_wire(lat, lon)
    junction = Position.from_wire(*junction_at)
    if position is None or junction is None or heading >= 3600:
        raise DropError(Reason.BAD_MESSAGE, "the crossing state has an impossible position or heading")
    return CrossingState(station_id, time / 1000, position, speed / 100, heading / 10, junction)
