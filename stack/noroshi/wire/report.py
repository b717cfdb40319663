"""What roadside units tell each other over the backhaul."""

import struct
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from noroshi.geo import Position

REPORT_VERSION = 1
# So that a report and its authentication tag fit one datagram on any IPv6 path.
MAX_SIGHTINGS = 60  # in one message

_HEADER = struct.Struct(">BBIq")
_SIGHTING = struct.Struct(">IiiHHHBB")
_UNAVAILABLE = 0xFFFF
_HAS_RADIO = 1  # a report's flag
_WITHDRAWN = 1  # a sighting's flag


class Sighting(Struct, frozen=True):
    """One road user, as a roadside unit's sensors see it."""

    station_id: int
    position: Position
    speed: float | None
    heading: float | None
    age: float  # seconds before the report's time
    station_type: int
    # It speaks for itself, or has another ID now, so nobody should send a proxy under this one.
    withdrawn: bool = False


class Report(Struct, frozen=True):
    """What one roadside unit sees at one time."""

    reporter: int
    time: float  # Unix time
    has_radio: bool  # so it has left out those whom it hears
    sightings: tuple[Sighting, ...]


def encode_report(report: Report) -> Iterator[bytes]:
    """Yield as many messages as the report's sightings need."""
    header = _HEADER.pack(
        REPORT_VERSION, report.has_radio * _HAS_RADIO, report.reporter, round(report.time * 1000)
    )
    for start in range(0, len(report.sightings), MAX_SIGHTINGS):
        yield header + b"".join(map(_encode_sighting, report.sightings[start : start + MAX_SIGHTINGS]))


def _encode_sighting(seen: Sighting) -> bytes:
    return _SIGHTING.pack(
        seen.station_id,
        *seen.position.to_wire(),
        _UNAVAILABLE if seen.speed is None else round(seen.speed * 100),
        _UNAVAILABLE if seen.heading is None else round(seen.heading * 100) % 36_000,
        round(seen.age * 1000),
        seen.station_type,
        seen.withdrawn * _WITHDRAWN,
    )


def parse_report(data: bytes) -> Report:
    """Read one message. Raises ValueError."""
    count, rest = divmod(len(data) - _HEADER.size, _SIGHTING.size)
    if data[:1] != bytes([REPORT_VERSION]):
        raise ValueError(f"the report is not of version {REPORT_VERSION}")
    if rest or not 0 <= count <= MAX_SIGHTINGS:
        raise ValueError(f"no report has {len(data)} octets")
    _, flags, reporter, milliseconds = _HEADER.unpack_from(data)
    report = Report(reporter, milliseconds / 1000, bool(flags & _HAS_RADIO), ())
    fields = _SIGHTING.iter_unpack(data[_HEADER.size :])
    return replace(report, sightings=tuple(_parse_sighting(*each) for each in fields))


def _parse_sighting(
    station_id: int, lat: int, lon: int, speed: int, heading: int, age: int, station_type: int, flags: int
) -> Sighting:
    if (position := Position.from_wire(lat, lon)) is None:
        raise ValueError(f"object {station_id} is not on the globe")
    return Sighting(
        station_id,
        position,
        None if speed == _UNAVAILABLE else speed / 100,
        None if heading >= 36_000 else heading / 100,
        age / 1000,
        station_type,
        bool(flags & _WITHDRAWN),
    )
