"""scapy layers for GeoNetworking and BTP, for crafting frames that no station would send.

    Ether(...) / GeoNetBasic() / GeoNetCommon() / GeoNetSHB(lat=35.7, lon=139.7) / BTPB(port=5000) / b"hi"

Latitude, longitude, speed and heading are in degrees and m/s. Types, next headers and the payload length
follow from the layers unless they are set.
"""

from typing import Any, ClassVar

from scapy.fields import (
    BitEnumField,
    BitField,
    ByteEnumField,
    ByteField,
    Field,
    IntField,
    MACField,
    ShortField,
    XByteField,
    XIntField,
    XShortField,
)
from scapy.layers.l2 import SNAP, CookedLinux, Dot1Q, Ether
from scapy.packet import Packet, bind_layers

from noroshi.geo import WIRE_UNITS_PER_DEGREE
from noroshi.wire import btp
from noroshi.wire.ethernet import ETHERTYPE
from noroshi.wire.geonet import HEADER_TYPES

__all__ = [
    "BTPA",
    "BTPB",
    "GeoNetBasic",
    "GeoNetBeacon",
    "GeoNetCommon",
    "GeoNetGAC",
    "GeoNetGBC",
    "GeoNetGUC",
    "GeoNetLSReply",
    "GeoNetLSRequest",
    "GeoNetSHB",
    "GeoNetTSB",
]

_Fields = list[Any]


class _Scaled(Field[float, int]):
    """A field that holds a real number as a whole number of steps."""

    __slots__ = ["_steps"]

    def __init__(self, name: str, form: str, steps: int) -> None:
        self._steps = steps
        super().__init__(name, 0.0, form)

    def i2m(self, pkt: Packet | None, x: float | None) -> int:
        return round((x or 0) * self._steps)

    def m2i(self, pkt: Packet | None, x: int) -> float:
        return x / self._steps


class _Speed(BitField):
    """A speed in m/s, held as 15 signed bits of hundredths."""

    def addfield(self, pkt: Any, s: Any, ival: Any) -> Any:
        return super().addfield(pkt, s, round(ival * 100) & 0x7FFF)

    def getfield(self, pkt: Any, s: Any) -> Any:
        rest, code = super().getfield(pkt, s)
        return rest, ((code & 0x3FFF) - (code & 0x4000)) / 100


def _point(prefix: str) -> _Fields:
    return [_Scaled(prefix + name, "!i", WIRE_UNITS_PER_DEGREE) for name in ("lat", "lon")]


def _address(prefix: str) -> _Fields:
    return [
        BitField(prefix + "manual", 0, 1),
        BitField(prefix + "station_type", 5, 5),
        BitField(prefix + "country", 0, 10),
        MACField(prefix + "mac", "02:00:00:00:00:01"),
    ]


def _short_vector(prefix: str) -> _Fields:
    return [*_address(prefix), IntField(prefix + "timestamp", 0), *_point(prefix)]


def _source() -> _Fields:
    return [
        *_short_vector(""),
        BitField("accurate", 1, 1),
        _Speed("speed", 0, 15),
        _Scaled("heading", "!H", 10),
    ]


def _numbered_source() -> _Fields:
    return [ShortField("sequence", 0), XShortField("reserved", 0), *_source()]


def _area() -> _Fields:
    sizes = [ShortField("a", 100), ShortField("b", 0), ShortField("azimuth", 0)]
    return [*_numbered_source(), *_point("area_"), *sizes, XShortField("area_reserved", 0)]


class GeoNetBasic(Packet):
    """The basic header, which starts every packet. A secured packet's envelope is left as raw bytes."""

    name = "GeoNetworking basic header"
    fields_desc: ClassVar[_Fields] = [
        BitField("version", 1, 4),
        BitEnumField("next_header", 1, 4, {0: "any", 1: "common", 2: "secured"}),
        XByteField("reserved", 0),
        BitField("lifetime_multiplier", 6, 6),
        BitEnumField("lifetime_base", 2, 2, {0: "50ms", 1: "1s", 2: "10s", 3: "100s"}),
        ByteField("hops_left", None),
    ]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        """Fill in `hops_left` from the common header's hop limit, unless it is set."""
        if self.hops_left is None:
            pkt = pkt[:3] + (pay[6:7] if isinstance(self.payload, GeoNetCommon) else b"\x01")
        return pkt + pay


class GeoNetCommon(Packet):
    """The common header: the packet's type, traffic class, payload length and hop limit."""

    name = "GeoNetworking common header"
    fields_desc: ClassVar[_Fields] = [
        BitEnumField("next_header", None, 4, {0: "any", 1: "btp_a", 2: "btp_b", 3: "ipv6"}),
        BitField("reserved", 0, 4),
        ByteEnumField(
            "type",
            0,
            {octet: f"{kind}_{shape}" if shape else kind for octet, (kind, shape) in HEADER_TYPES.items()},
        ),
        BitField("store_carry_forward", 0, 1),
        BitField("channel_offload", 0, 1),
        BitField("traffic_class", 0, 6),
        BitField("mobile", 1, 1),
        BitField("reserved_flags", 0, 7),
        ShortField("length", None),
        ByteField("hop_limit", None),
        XByteField("reserved_end", 0),
    ]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        """Fill in the next header, length and hop limit from the layers above, unless they are set."""
        header = bytearray(pkt)
        carried = self.payload.payload
        if self.next_header is None:
            if isinstance(carried, BTPA):
                header[0] |= btp.BTP_A << 4
            elif isinstance(carried, BTPB):
                header[0] |= btp.BTP_B << 4
        if self.length is None:
            header[4:6] = len(carried.do_build()).to_bytes(2)
        if self.hop_limit is None:
            header[6] = 1 if isinstance(self.payload, GeoNetBeacon | GeoNetSHB) else 10
        return bytes(header) + pay


class _Extended(Packet):
    """An extended header, whose payload has the length and protocol that the common header gives."""

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes | None]:
        length = getattr(self.underlayer, "length", None)
        return (s, None) if length is None else (s[:length], s[length:])

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        protocol = getattr(self.underlayer, "next_header", 0)
        return {btp.BTP_A: BTPA, btp.BTP_B: BTPB}.get(protocol) or super().guess_payload_class(payload)


class GeoNetBeacon(_Extended):
    """The extended header of a beacon: the source's position vector alone."""

    name = "GeoNetworking beacon"
    fields_desc = _source()


class GeoNetSHB(_Extended):
    """The extended header of a single-hop broadcast."""

    name = "GeoNetworking single-hop broadcast"
    fields_desc: ClassVar[_Fields] = [*_source(), XIntField("media_dependent", 0)]


class GeoNetTSB(_Extended):
    """The extended header of a topologically scoped broadcast."""

    name = "GeoNetworking topologically scoped broadcast"
    fields_desc = _numbered_source()


class GeoNetGBC(_Extended):
    """The extended header of a GeoBroadcast.

    Its area is a circle, unless the common header's type is "gbc_rectangle" or "gbc_ellipse".
    """

    name = "GeoBroadcast"
    fields_desc = _area()


class GeoNetGAC(_Extended):
    """The extended header of a GeoAnycast, with an area as a GeoBroadcast has."""

    name = "GeoAnycast"
    fields_desc = _area()


class GeoNetGUC(_Extended):
    """The extended header of a GeoUnicast, with the destination's short position vector."""

    name = "GeoUnicast"
    fields_desc = _numbered_source() + _short_vector("destination_")


class GeoNetLSRequest(_Extended):
    """The extended header of a location service request, with the address that is sought."""

    name = "Location service request"
    fields_desc = _numbered_source() + _address("sought_")


class GeoNetLSReply(_Extended):
    """The extended header of a location service reply, with the asker's short position vector."""

    name = "Location service reply"
    fields_desc = _numbered_source() + _short_vector("destination_")


class BTPA(Packet):
    """The BTP-A header: a destination port and a source port."""

    name = "BTP-A"
    fields_desc: ClassVar[_Fields] = [ShortField("port", 0), ShortField("source_port", 0)]


class BTPB(Packet):
    """The BTP-B header: a destination port and its port info."""

    name = "BTP-B"
    fields_desc: ClassVar[_Fields] = [ShortField("port", 0), ShortField("port_info", 0)]


def _bind() -> None:
    """Tell scapy which layer follows which."""
    for lower, field in ((Ether, "type"), (Dot1Q, "type"), (SNAP, "code"), (CookedLinux, "proto")):
        bind_layers(lower, GeoNetBasic, {field: int.from_bytes(ETHERTYPE)})
    bind_layers(GeoNetBasic, GeoNetCommon, next_header=1)
    layers = {
        "beacon": GeoNetBeacon,
        "shb": GeoNetSHB,
        "tsb": GeoNetTSB,
        "gbc": GeoNetGBC,
        "gac": GeoNetGAC,
        "guc": GeoNetGUC,
        "ls_request": GeoNetLSRequest,
        "ls_reply": GeoNetLSReply,
    }
    # The last binding of a layer is the one used for building, and that should be the circle.
    for octet, (kind, _) in sorted(HEADER_TYPES.items(), reverse=True):
        bind_layers(GeoNetCommon, layers[kind], type=octet)


_bind()
