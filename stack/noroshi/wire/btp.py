"""The Basic Transport Protocol (EN 302 636-5-1)."""

import struct

from msgspec import Struct

from noroshi.drops import DropError, Reason

BTP_A = 1  # as the common header's next header
BTP_B = 2
_HEADER = struct.Struct(">HH")
HEADER_SIZE = _HEADER.size  # octets


class Segment(Struct, frozen=True):
    """A BTP header and its payload: BTP-A if it has a source port, else BTP-B."""

    port: int
    payload: bytes
    source_port: int | None = None
    port_info: int = 0

    @property
    def protocol(self) -> int:
        """The value of the common header's next header field."""
        return BTP_B if self.source_port is None else BTP_A

    def encode(self) -> bytes:
        """Return the header and payload as octets."""
        second = self.port_info if self.source_port is None else self.source_port
        return _HEADER.pack(self.port, second) + self.payload


def parse_segment(protocol: int, data: bytes) -> Segment:
    """Read a packet's payload, given the common header's next header. Raises DropError."""
    if protocol != BTP_B and protocol != BTP_A:
        raise DropError(Reason.UNSUPPORTED_TRANSPORT, f"next header {protocol} is not BTP")
    if len(data) < HEADER_SIZE:
        raise DropError(Reason.TRUNCATED, "the BTP header is cut short")
    port, second = _HEADER.unpack_from(data)
    if protocol == BTP_A:
        return Segment(port, data[HEADER_SIZE:], second)
    return Segment(port, data[HEADER_SIZE:], None, second)
