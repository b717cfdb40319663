"""Which message a payload holds, and which definition reads it."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from noroshi.asn1.codec import Tree, TypeName, decode_uper, extended_reader, preload, reader
from noroshi.drops import DropError, Reason
from noroshi.messages.cam import Cam
from noroshi.messages.cam_codec import read_cam
from noroshi.messages.cpm import Cpm
from noroshi.messages.cpm_codec import decode_cpm
from noroshi.messages.crossing import CROSSING_PORT, CROSSING_VERSION, CrossingState, parse_state
from noroshi.messages.denm import Denm
from noroshi.messages.denm_codec import read_denm
from noroshi.messages.ivim import Ivim, read_ivim
from noroshi.messages.links import LINKS_PORT, LINKS_VERSION, LinksMessage, parse_links
from noroshi.messages.mapem import Mapem, read_mapem
from noroshi.messages.payload_cache import PayloadCache
from noroshi.messages.priority import Srem, Ssem, read_srem, read_ssem
from noroshi.messages.spatem import Spatem, read_spatem
from noroshi.messages.vam import Vam, decode_vam
from noroshi.t109.basic_codec import decode_basic
from noroshi.t109.basic_message import BASIC_VERSION, BasicMessage

Body = (
    Cam | Denm | Cpm | Vam | Spatem | Mapem | Srem | Ssem | Ivim | CrossingState | LinksMessage | BasicMessage
)

# The header's message ID decides the type: older roadside units swap the MAPEM and SPATEM ports.
MESSAGE_PORTS = frozenset((2001, 2002, 2003, 2004, 2006, 2007, 2008, 2009, 2018))
_HEADER = struct.Struct(">BBI")
_VERSION_1_FILE = "ITS"
_DENM_ID = b"\x01"
# A decoded DENM takes up to 150 times the memory of its octets.
_CACHED_OCTETS = 24 * 1024
_SENT_VERSION = 2
_SENT_TYPES = ("cam", "denm", "mapem", "spatem")


class Message(Struct, frozen=True):
    type: str
    version: int
    station_id: int
    body: Body | None = None  # None where only the header is read
    tree: Tree = None  # the whole ASN.1 value, in the standard's names and units


class _Definition(NamedTuple):
    type: str
    version_2_file: str
    read: Callable[[Tree], Body]


class _OwnLayout(NamedTuple):
    """A message that pycrate lacks."""

    type: str
    decode: Callable[[bytes], tuple[Body, Tree]]


_DEFINITIONS: dict[int, _Definition | _OwnLayout] = {
    1: _Definition("denm", "ITS_DENM_3", read_denm),
    2: _Definition("cam", "ITS_CAM_2", read_cam),
    4: _Definition("spatem", "ITS_IS", read_spatem),
    5: _Definition("mapem", "ITS_IS", read_mapem),
    6: _Definition("ivim", "ITS_IS", read_ivim),
    9: _Definition("srem", "ITS_IS", read_srem),
    10: _Definition("ssem", "ITS_IS", read_ssem),
    14: _OwnLayout("cpm", decode_cpm),
    16: _OwnLayout("vam", decode_vam),
}
# By protocol version and message ID.
_BY_FIRST_OCTETS = {
    bytes([version, number]): (
        each.type,
        TypeName(file, f"{each.type.upper()}_PDU_Descriptions", each.type.upper()),
        each.read,
    )
    for number, each in _DEFINITIONS.items()
    if isinstance(each, _Definition)
    for version, file in ((1, _VERSION_1_FILE), (2, each.version_2_file))
}


def preload_all() -> None:
    """Get ready to read and write every message, so that the first of its type does not hold the loop."""
    for first_octets, (kind, name, _) in _BY_FIRST_OCTETS.items():
        reader(name)
        extended_reader(name)
        if first_octets[0] == _SENT_VERSION and kind in _SENT_TYPES:
            preload(name)


def _read_crossing(payload: bytes) -> Message:
    state = parse_state(payload)
    return Message("crossing", CROSSING_VERSION, state.station_id, state)


def _read_links(payload: bytes) -> Message:
    links = parse_links(payload)
    return Message("links", LINKS_VERSION, links.station_id, links)


OWN_PORTS = {CROSSING_PORT: _read_crossing, LINKS_PORT: _read_links}


def read_basic(data: bytes) -> Message:
    message, tree = decode_basic(data)
    return Message("basic", BASIC_VERSION, message.station_id, message, tree)


def read_header(payload: bytes) -> Message:
    if len(payload) < _HEADER.size:
        raise DropError(Reason.BAD_MESSAGE, "the message is shorter than its header")
    version, message_id, station_id = _HEADER.unpack_from(payload)
    if message_id not in _DEFINITIONS:
        raise DropError(Reason.UNSUPPORTED_MESSAGE, f"unknown message ID {message_id}")
    header = {"protocolVersion": version, "messageID": message_id, "stationID": station_id}
    return Message(_DEFINITIONS[message_id].type, version, station_id, tree={"header": header})


def read_message(payload: bytes) -> Message:
    if (known := _BY_FIRST_OCTETS.get(payload[:2])) and len(payload) >= _HEADER.size:
        kind, name, read = known
        tree = decode_uper(name, payload)
        return Message(kind, payload[0], tree["header"]["stationID"], read(tree), tree)
    header, definition = read_header(payload), _DEFINITIONS[payload[1]]
    if isinstance(definition, _OwnLayout):
        return Message(header.type, header.version, header.station_id, *definition.decode(payload))
    raise DropError(Reason.UNSUPPORTED_MESSAGE, f"{header.type.upper()} of protocol version {header.version}")


RELAYED_DENMS = PayloadCache(read_message, _CACHED_OCTETS)


def read_relayed(payload: bytes) -> Message:
    """A relayed warning is heard many times over, and decoding is much of what a frame costs."""
    return RELAYED_DENMS.get(payload) if payload[1:2] == _DENM_ID else read_message(payload)
