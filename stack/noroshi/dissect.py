"""One frame's bytes to an immutable value, which any number of stations can then receive."""

from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.messages.catalogue import MESSAGE_PORTS, Message, read_body, read_header
from noroshi.wire.btp import Segment, parse_segment
from noroshi.wire.ethernet import LinkFrame, parse_ethernet
from noroshi.wire.geonet import PartialPacketError, parse_packet
from noroshi.wire.packet import WITHOUT_PAYLOAD, Packet


class Fault(Struct, frozen=True):
    reason: Reason
    detail: str


class Dissection(Struct, frozen=True):
    """Every layer that could be read, and the first fault."""

    link: LinkFrame | None = None
    packet: Packet | None = None
    segment: Segment | None = None
    message: Message | None = None
    fault: Fault | None = None
    # The GeoNetworking packet is whole, so it can be relayed whatever its payload holds.
    routable: bool = False
    size: int = 0


def dissect(frame: bytes) -> Dissection:
    """Read an Ethernet frame. No input raises."""
    link = packet = segment = message = fault = None
    routable = False
    try:
        link = parse_ethernet(frame)
        try:
            packet = parse_packet(link.payload)
            routable = True
        except PartialPacketError as error:
            packet, fault = error.packet, Fault(error.reason, error.detail)
        if packet.kind not in WITHOUT_PAYLOAD:
            segment = parse_segment(packet.protocol, packet.payload)
            if segment.port in MESSAGE_PORTS:
                message = read_header(segment.payload)
                message = read_body(message, segment.payload)
    except DropError as error:
        fault = fault or Fault(error.reason, error.detail)
    return Dissection(link, packet, segment, message, fault, routable, len(frame))
