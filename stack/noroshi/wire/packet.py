"""A GeoNetworking packet (EN 302 636-4-1) as a frozen value."""

import operator
import re
from collections.abc import Callable, Hashable
from enum import StrEnum

from msgspec import Struct

from noroshi.access.shares import RELAYED_DATA, Claim
from noroshi.geo import Area, Position, Sector
from noroshi.runtime.admission import OWN, Standing
from noroshi.wire.envelope import TRUST_RANK, Envelope, Trust

MAX_PAYLOAD_SIZE = 1398  # itsGnMaxSduSize
MAX_LIFETIME = 600.0
MIN_LIFETIME = 0.05
CAM_SLOT, BEACON_SLOT, LINKS_SLOT = "cam", "beacon", "links"

Identity = tuple[bytes, int, int]


class Kind(StrEnum):
    BEACON = "beacon"
    SHB = "shb"
    TSB = "tsb"
    GBC = "gbc"
    GAC = "gac"
    GUC = "guc"
    LS_REQUEST = "ls_request"
    LS_REPLY = "ls_reply"


SINGLE_HOP = frozenset((Kind.BEACON, Kind.SHB))
WITHOUT_PAYLOAD = frozenset((Kind.BEACON, Kind.LS_REQUEST, Kind.LS_REPLY))


class PositionVector(Struct, frozen=True):
    """A long position vector; a short one leaves the last three fields out."""

    address: bytes
    timestamp: int
    position: Position | None
    accurate: bool = False
    speed: float = 0.0
    heading: float | None = None


class Trailer(Struct, frozen=True):
    """What merged forwarding adds to a frame. No signature covers it."""

    transmitter: PositionVector
    relay: bytes | None  # a MAC address; None asks everyone
    sector: Sector | None = None


class Packet(Struct, frozen=True):
    kind: Kind
    source: PositionVector
    lifetime: float
    hop_limit: int
    hops_left: int
    version: int = 1
    traffic_class: int = 0
    store_carry_forward: bool = False
    mobile: bool = True
    sequence: int = 0
    area: Area | None = None
    destination: PositionVector | None = None
    sought: bytes | None = None
    protocol: int = 0
    payload: bytes = b""
    envelope: Envelope | None = None
    # Not on the wire: what the receiving station found when it checked the envelope.
    verified: Trust | None = None
    # From the basic header to the end of the payload or envelope. A relay sends these very bytes on.
    raw: bytes = b""
    # That of the frame in which it was heard, if it is the frame's sender's own.
    trailer: Trailer | None = None
    # Not on the wire: a packet replaces one of the same slot that is still waiting to be sent.
    slot: Hashable = None
    claim: Claim = Claim(RELAYED_DATA)

    @property
    def relayed(self) -> bool:
        """Whether it has spent a hop, so that its sender is not its source."""
        return self.hops_left < self.hop_limit

    @property
    def trust(self) -> Trust:
        return "unsigned" if self.envelope is None else self.verified or "unchecked"

    @property
    def author(self) -> bytes:
        """Who answers for its content: the certificate that signed it, or else its source's MAC address."""
        if self.envelope is not None and self.verified in ("trusted", "untrusted"):
            return self.envelope.digest or b""
        return mac_of(self.source.address)

    @property
    def standing(self) -> Standing:
        return Standing(TRUST_RANK[self.trust], self.author)

    @property
    def standing_here(self) -> Standing:
        """Of a packet on its way out, which is this station's own unless it has spent a hop."""
        return self.standing if self.relayed else OWN

    @property
    def target(self) -> Position | None:
        """Where a routed packet is heading."""
        if self.area is not None:
            return self.area.centre
        return self.destination.position if self.destination is not None else None

    @property
    def identity(self) -> Identity:
        """The timestamp tells apart the packets of a source that restarted or wrapped its numbering."""
        return self.source.address, self.sequence, self.source.timestamp


def make_address(mac: bytes, station_type: int = 0, manual: bool = False) -> bytes:
    return bytes([manual << 7 | (station_type & 31) << 2, 0]) + mac


# The part of an address that identifies a station. Stacks disagree on the other 16 bits.
mac_of: Callable[[bytes], bytes] = operator.itemgetter(slice(2, None))


def station_type_of(address: bytes) -> int:
    return address[0] >> 2 & 31


def parse_address(text: str) -> bytes:
    """Read a GeoNetworking address, or just the MAC address within it."""
    digits = re.sub("[:.-]", "", text.strip().lower().removeprefix("0x"))
    if not re.fullmatch("[0-9a-f]{12}|[0-9a-f]{16}", digits):
        raise ValueError("a GeoNetworking address is 16 hex digits, or the 12 of its MAC address")
    return bytes.fromhex(digits.zfill(16))
