"""The layout of the 760 MHz basic message, after public descriptions of TD-001 and RC-013."""

from collections.abc import Mapping
from typing import NamedTuple

import bitstring

from noroshi.drops import DropError, Reason
from noroshi.t109 import assumed

Codes = dict[str, int]
# Service standard 1, message 1, version 1.
_KIND = 0x29
_KIND_MASK = 0xF8
_LENGTH_AT = 6  # octets
_FLAGS_AT = 7  # octets
_MANAGEMENT_SIZE = 8  # octets


class _Frame:
    """The layout of one of the message's data frames."""

    def __init__(self, fields: str) -> None:
        """Take the fields as name:type, with bitstring's types, from the high bit down."""
        self._names, types = zip(*(field.split(":") for field in fields.split()), strict=True)
        self._format = ",".join(types)
        self.size = sum(int(each[1:]) for each in types) // 8

    def read(self, data: bytes, at: int) -> Codes:
        codes = bitstring.Bits.from_bytes(data[at : at + self.size]).unpack(self._format)
        return dict(zip(self._names, codes, strict=True))  # type: ignore[arg-type]

    def write(self, codes: Mapping[str, int]) -> bytes:
        return bitstring.pack(self._format, *[codes[name] for name in self._names]).to_bytes()


_MANDATORY = _Frame(
    "kind:u8 vehicle_id:u32 counter:u8 data_length:u8 options:u8"
    " leap:u1 hour:u7 minute:u8 millisecond:u16"
    " lat:i32 lon:i32 elevation:u16 position_class:u4 elevation_class:u4"
    " speed:u16 heading:u16 acceleration:i16 speed_class:u3 heading_class:u3 acceleration_class:u3"
    " gear:u3 steering_angle:i12 size:u4 role:u4 width:u10 length:u14"
)
# In the order in which they follow it.
_OPTIONAL = {
    "position_option": _Frame("delay:u5 revision:u5 road_facility:u3 road_class:u3"),
    "gnss_status": _Frame("major:u8 minor:u8 orientation:u16"),
    "acquisition": _Frame("mode:u2 pdop:u6 satellites:u4 multipath:u2 dead_reckoning:u1 map_matching:u1"),
    "vehicle_status": _Frame(
        "yaw_rate:i16 brakes:u6 auxiliary_brake:u2 throttle:u8 lights:u8"
        " acc:u2 cacc:u2 pcs:u2 abs:u2 trc:u2 esc:u2 lka:u2 ldw:u2"
    ),
    "intersection": _Frame("distance_source:u3 distance:u10 position_source:u3 lat:i32 lon:i32"),
    "extended": _Frame("upper:u4 lower:u4"),
}
MIN_SIZE = _MANDATORY.size  # octets


class FreeEntry(NamedTuple):
    """One service's data in the free area."""

    service: int
    data: bytes


class BasicCodes(NamedTuple):
    """A message as the integers on the wire. The kind, length and options are filled in on writing."""

    mandatory: Codes
    optional: dict[str, Codes]
    free_area: tuple[FreeEntry, ...]


def parse_codes(data: bytes) -> BasicCodes:
    """Read a basic message's integers. Raises DropError."""
    if data and data[0] & _KIND_MASK != _KIND & _KIND_MASK:
        raise DropError(Reason.UNSUPPORTED_MESSAGE, f"a 760 MHz message that starts with 0x{data[0]:02x}")
    if len(data) < MIN_SIZE:
        raise DropError(Reason.TRUNCATED, f"a basic message has at least {MIN_SIZE} octets, not {len(data)}")
    flags = data[_FLAGS_AT]
    end = _MANAGEMENT_SIZE + data[_LENGTH_AT]
    if end > len(data):
        raise DropError(Reason.TRUNCATED, f"the basic message says {end} octets, and has {len(data)}")
    optional = {}
    at = MIN_SIZE
    for name, frame in _OPTIONAL.items():
        if flags & assumed.OPTION_MASKS[name]:
            if at + frame.size <= end:
                optional[name] = frame.read(data, at)
            at += frame.size
    if at > end:
        raise DropError(Reason.BAD_MESSAGE, f"the basic message's frames need {at} octets, and it says {end}")
    # Found by the length, so that options of a later version are skipped.
    free_area = _parse_free_area(data[end:]) if flags & assumed.FREE_AREA_MASK else ()
    return BasicCodes(_MANDATORY.read(data, 0), optional, free_area)


def _parse_free_area(area: bytes) -> tuple[FreeEntry, ...]:
    count = area[0] & 7 if area else 0
    start = assumed.free_header_size(count)
    entries = []
    if len(area) < start:
        raise DropError(Reason.TRUNCATED, "the free area's header is cut short")
    for number in range(count):
        service, address, length = area[1 + 3 * number : 4 + 3 * number]
        if start + address + length > len(area):
            raise DropError(Reason.TRUNCATED, f"the free area's entry for service {service} is cut short")
        entries.append(FreeEntry(service, area[start + address : start + address + length]))
    return tuple(entries)


def encode_codes(codes: BasicCodes, limit: int = assumed.MAX_BASIC_MESSAGE_SIZE) -> bytes:
    """Return a basic message's octets.

    Optional frames that would take it past `limit` are left out. Raises ValueError if it is still over.
    """
    free_area = _encode_free_area(codes.free_area)
    room = min(limit, assumed.MAX_BASIC_MESSAGE_SIZE) - MIN_SIZE - len(free_area)
    if room < 0:
        raise ValueError(f"the basic message is {-room} octets too long")
    flags = assumed.FREE_AREA_MASK if free_area else 0
    frames = b""
    for name, frame in _OPTIONAL.items():
        if name in codes.optional and len(frames) + frame.size <= room:
            flags |= assumed.OPTION_MASKS[name]
            frames += frame.write(codes.optional[name])
    management = {"kind": _KIND, "data_length": MIN_SIZE - _MANAGEMENT_SIZE + len(frames), "options": flags}
    return _MANDATORY.write(codes.mandatory | management) + frames + free_area


def check_free_area(entries: tuple[FreeEntry, ...], limit: int) -> None:
    """Raise ValueError unless the entries fit a message of `limit` octets, and no two share a service ID."""
    excess = MIN_SIZE + len(_encode_free_area(entries)) - min(limit, assumed.MAX_BASIC_MESSAGE_SIZE)
    if excess > 0:
        raise ValueError(f"the free area would make the basic message {excess} octets too long")
    if len({entry.service for entry in entries}) < len(entries):
        raise ValueError(f"the free area has an entry for service {entries[-1].service} already")


def _encode_free_area(entries: tuple[FreeEntry, ...]) -> bytes:
    if not entries:
        return b""
    if len(entries) > assumed.MAX_FREE_ENTRIES:
        raise ValueError(f"the free area takes at most {assumed.MAX_FREE_ENTRIES} entries")
    header = bytes([assumed.free_header_size(len(entries)) << 3 | len(entries)])
    data = b""
    for entry in entries:
        header += bytes([entry.service, len(data), len(entry.data)])
        data += entry.data
    return header + data
