"""The trailer of merged forwarding: Noroshi's own octets after a packet, counted in no length field.

It starts where the packet ends, so an FCS or padding after it cannot hide it.
"""

import struct
from binascii import crc_hqx

from noroshi.geo import Position, Sector
from noroshi.wire.ethernet import BROADCAST
from noroshi.wire.geonet import encode_long_vector, parse_long_vector
from noroshi.wire.packet import Trailer

MAGIC = b"Nr"
VERSION = 1
# magic, version, length of the whole trailer, long position vector, relay
_FIXED = struct.Struct(">2sBB24s6s")
_VECTOR_AT = 4  # octets
_CHECKSUM_SIZE = 2  # octets
# Options follow as type, length of the value, value. The sector's value is apex, direction, angle, distance.
_SECTOR_TYPE = 1
_SECTOR = struct.Struct(">iiHHH")
MIN_SIZE = _FIXED.size + _CHECKSUM_SIZE  # octets
MAX_SIZE = MIN_SIZE + 2 + _SECTOR.size  # octets


def _checksum(data: bytes) -> bytes:
    """Return the CRC-16/CCITT-FALSE of `data`."""
    return crc_hqx(data, 0xFFFF).to_bytes(_CHECKSUM_SIZE)


def encode_trailer(trailer: Trailer) -> bytes:
    """Return a trailer's octets, with its checksum."""
    options = b""
    if (sector := trailer.sector) is not None:
        angles = round(sector.direction * 10) % 3600, round(sector.angle * 10)
        value = _SECTOR.pack(*sector.apex.to_wire(), *angles, round(sector.distance))
        options = bytes([_SECTOR_TYPE, len(value)]) + value
    vector = encode_long_vector(trailer.transmitter)
    relay = trailer.relay or BROADCAST
    body = _FIXED.pack(MAGIC, VERSION, MIN_SIZE + len(options), vector, relay) + options
    return body + _checksum(body)


def parse_trailer(tail: bytes) -> Trailer | None:
    """Read what follows a packet. Anything but a whole trailer of this version is no trailer."""
    if len(tail) < MIN_SIZE:
        return None
    magic, version, size, _, relay = _FIXED.unpack_from(tail)
    end = size - _CHECKSUM_SIZE
    if magic != MAGIC or version != VERSION or size < MIN_SIZE or tail[end:size] != _checksum(tail[:end]):
        return None
    named = None if relay == BROADCAST else relay
    return Trailer(parse_long_vector(tail, _VECTOR_AT), named, _find_sector(tail[_FIXED.size : end]))


def _find_sector(options: bytes) -> Sector | None:
    while len(options) >= 2:
        kind = options[0]
        value = options[2 : 2 + options[1]]
        options = options[2 + options[1] :]
        if kind == _SECTOR_TYPE and len(value) >= _SECTOR.size:
            lat, lon, direction, angle, distance = _SECTOR.unpack_from(value)
            apex = Position.from_wire(lat, lon)
            if apex is not None and direction < 3600 and angle <= 3600:
                return Sector(apex, direction / 10, angle / 10, distance)
    return None
