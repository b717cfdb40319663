"""Link speeds in 160 bits.

A record is rounded once, to a lattice that all stations share. A bundle holds differences of lattice indices,
so a record is the same value after any number of hops.
"""

import functools
import math
from collections.abc import Sequence
from typing import Self

import bitstring
from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.geo import WIRE_UNITS_PER_DEGREE, Position

SIZE = 20  # octets
MAX_RECORDS = 4  # in a bundle
SLOT = 15  # seconds
SPEED_STEP = 2 / 3.6  # m/s
TOP_SPEED = 31  # steps of speed
_LAT_STEP = 270  # tenths of a microdegree
_END_REACH = 2**12  # lattice steps
_START_REACH = 2**10  # lattice steps
_AGES = 2**6  # slots
# The count and the end; then each record's start, age and speed.
_FORMAT = "u2,i13,i13" + ",i11,i11,u6,u5" * MAX_RECORDS
_HALF_TURN = 180 * WIRE_UNITS_PER_DEGREE  # tenths of a microdegree
_POLE = _HALF_TURN // 2 // _LAT_STEP  # lattice steps
# At the pole itself a step would be endless.
_LAST_DEGREE = 89  # degrees of latitude


def _nearest(value: int, step: int) -> int:
    return (2 * value + step) // (2 * step)


class _Ring:
    """The lattice's longitudes near one degree of latitude. They run from -last to last, and then round."""

    def __init__(self, degree: int) -> None:
        self.step = round(_LAT_STEP / math.cos(math.radians(degree)))
        self._last = _HALF_TURN // self.step

    def index(self, lon: int) -> int:
        return max(-self._last, min(self._last, _nearest(lon, self.step)))

    def wrap(self, index: int) -> int:
        return (index + self._last) % (2 * self._last + 1) - self._last


_RINGS = [_Ring(min(degree, _LAST_DEGREE)) for degree in range(91)]


def _ring(north: int) -> _Ring:
    return _RINGS[_nearest(abs(north) * _LAT_STEP, WIRE_UNITS_PER_DEGREE)]


def slot_of(utc: float) -> int:
    """Return the number of the 15 s slot in which a Unix time lies."""
    return math.floor(utc / SLOT)


class LinkRecord(Struct, frozen=True, array_like=True, cache_hash=True, gc=False):
    """One vehicle's speed over one road link.

    Places are in lattice steps: the end from the equator and Greenwich, and the start from the end.
    """

    end_north: int
    end_east: int
    start_north: int
    start_east: int
    slot: int  # in which the vehicle passed the end
    speed_code: int

    @classmethod
    def measured(cls, start: Position, end: Position, utc: float, speed: float) -> Self | None:
        """Round a measurement to a record. None if the link's ends are too far apart for a bundle."""
        (start_lat, start_lon) = start.to_wire()
        (end_lat, end_lon) = end.to_wire()
        north = _nearest(end_lat, _LAT_STEP)
        ring = _ring(north)
        east = ring.index(end_lon)
        offsets = _nearest(start_lat, _LAT_STEP) - north, ring.wrap(ring.index(start_lon) - east)
        record = cls(north, east, *offsets, slot_of(utc), min(TOP_SPEED, round(abs(speed) / SPEED_STEP)))
        return record if record.valid else None

    @property
    def valid(self) -> bool:
        """Whether it lies on the globe, and its start and speed fit a bundle's fields."""
        return (
            abs(self.end_north) <= _POLE
            and abs(self.end_north + self.start_north) <= _POLE
            and self.end_east == _ring(self.end_north).wrap(self.end_east)
            and -_START_REACH <= self.start_north < _START_REACH
            and -_START_REACH <= self.start_east < _START_REACH
            and 0 <= self.speed_code <= TOP_SPEED
        )

    @property
    def end(self) -> Position:
        """The position of the link's end."""
        return self._position(0, 0)

    @property
    def start(self) -> Position:
        """The position of the link's start."""
        return self._position(self.start_north, self.start_east)

    @property
    def time(self) -> int:
        """The start of its slot, in Unix time."""
        return self.slot * SLOT

    @property
    def speed(self) -> float:
        """The speed in m/s."""
        return self.speed_code * SPEED_STEP

    def _position(self, north: int, east: int) -> Position:
        ring = _ring(self.end_north)
        lat = (self.end_north + north) * _LAT_STEP
        lon = ring.wrap(self.end_east + east) * ring.step
        return Position(lat / WIRE_UNITS_PER_DEGREE, lon / WIRE_UNITS_PER_DEGREE)


class Origin(Struct, frozen=True, gc=False):
    """What a bundle counts from: the position, in wire units, and the slot of the message that carries it."""

    lat: int
    lon: int
    slot: int

    @classmethod
    def at(cls, position: Position, utc: float) -> Self:
        """Return the origin of a message with that position and Unix time."""
        return cls(*position.to_wire(), slot_of(utc))

    def offsets(self, record: LinkRecord) -> tuple[int, int]:
        """Return the lattice steps north and east from here to the record's end."""
        ring = _ring(record.end_north)
        north = record.end_north - _nearest(self.lat, _LAT_STEP)
        return north, ring.wrap(record.end_east - ring.index(self.lon))

    def fits(self, record: LinkRecord) -> bool:
        """Say whether a record is near and recent enough for a bundle that counts from here."""
        north, east = self.offsets(record)
        is_near = -_END_REACH <= north < _END_REACH and -_END_REACH <= east < _END_REACH
        return is_near and 0 <= self.slot - record.slot < _AGES


def encode_bundle(records: Sequence[LinkRecord], origin: Origin) -> bytes | None:
    """Pack up to four records into a bundle, or return None if none fits.

    Records that do not fit, or do not share the first one's end, are left out.
    """
    codes: list[int] = []
    first = None
    for record in records:
        if first is None:
            if not origin.fits(record):
                continue
            first = record
        age = origin.slot - record.slot
        if record.end_north == first.end_north and record.end_east == first.end_east and 0 <= age < _AGES:
            codes += record.start_north, record.start_east, age, record.speed_code
    if first is None:
        return None
    count = min(MAX_RECORDS, len(codes) // 4)
    fields = (*codes, *(0,) * 4 * MAX_RECORDS)[: 4 * MAX_RECORDS]
    return bitstring.pack(_FORMAT, count - 1, *origin.offsets(first), *fields).to_bytes()


# In a simulation every receiver reads the same bundle.
@functools.lru_cache(maxsize=16)
def parse_bundle(data: bytes, origin: Origin) -> tuple[LinkRecord, ...]:
    """Read a bundle's records. Raises DropError for data that is no bundle."""
    if len(data) != SIZE:
        raise DropError(Reason.BAD_MESSAGE, f"a bundle of link speeds has {SIZE} octets, not {len(data)}")
    codes: list[int] = bitstring.Bits.from_bytes(data).unpack(_FORMAT)  # type: ignore[assignment]
    north = _nearest(origin.lat, _LAT_STEP) + codes[1]
    used = 7 + 4 * codes[0]
    # Service IDs are not registered, and this tells most other services' data from a bundle.
    if any(codes[used:]):
        raise DropError(Reason.BAD_MESSAGE, "the unused bits of a bundle of link speeds are not zero")
    if max(abs(north), *(abs(north + offset) for offset in codes[3:used:4])) > _POLE:
        raise DropError(Reason.BAD_MESSAGE, "a bundle of link speeds reaches past a pole")
    ring = _ring(north)
    east = ring.wrap(ring.index(origin.lon) + codes[2])
    return tuple(
        [
            LinkRecord(north, east, codes[at], codes[at + 1], origin.slot - codes[at + 2], codes[at + 3])
            for at in range(3, used, 4)
        ]
    )
