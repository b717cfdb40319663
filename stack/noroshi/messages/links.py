"""A bundle of link speeds as a message of its own, for stations that send no basic message."""

import struct

from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.geo import Position
from noroshi.wire import link_bundle
from noroshi.wire.link_bundle import LinkRecord, Origin, parse_bundle

LINKS_PORT = 35_144
LINKS_VERSION = 1
# Version, station ID and the origin. Not the packet's own position, which may be renewed while it waits.
_HEADER = struct.Struct(">BIiiI")


class LinksMessage(Struct, frozen=True):
    """A received bundle of link records."""

    station_id: int
    position: Position  # the origin from which the records count
    records: tuple[LinkRecord, ...]


def encode_links(station_id: int, origin: Origin, bundle: bytes) -> bytes:
    """Return the message that carries an encoded bundle, whose records count from `origin`."""
    return _HEADER.pack(LINKS_VERSION, station_id, origin.lat, origin.lon, origin.slot) + bundle


def parse_links(payload: bytes) -> LinksMessage:
    """Read a message of link speeds, or raise DropError. Octets after the bundle are for later releases."""
    if payload[:1] not in (b"", bytes([LINKS_VERSION])):
        raise DropError(Reason.UNSUPPORTED_MESSAGE, f"link speeds of version {payload[0]}")
    end = _HEADER.size + link_bundle.SIZE
    if len(payload) < end:
        raise DropError(Reason.BAD_MESSAGE, f"a message of link speeds has {end} octets, not {len(payload)}")
    _, station_id, lat, lon, slot = _HEADER.unpack_from(payload)
    if (position := Position.from_wire(lat, lon)) is None:
        raise DropError(Reason.BAD_MESSAGE, "the link speeds count from an impossible position")
    return LinksMessage(
        station_id, position, parse_bundle(payload[_HEADER.size : end], Origin(lat, lon, slot))
    )
