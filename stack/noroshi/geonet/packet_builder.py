"""Builds the packets that this station originates."""

import math

from msgspec.structs import replace

from noroshi.access.shares import APPLICATIONS, Claim
from noroshi.drops import DropError, Reason
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.duplicates import DuplicatePacketList
from noroshi.geonet.request import SendRequest
from noroshi.runtime.context import Context
from noroshi.runtime.its_time import its_milliseconds
from noroshi.wire.btp import Segment
from noroshi.wire.geonet import encoded
from noroshi.wire.packet import BEACON_SLOT, SINGLE_HOP, Kind, Packet, PositionVector, Trailer

# Half of itsGnPaiInterval.
_ACCURATE_WITHIN = 40.0  # metres
_KINDS = {kind.value: kind for kind in Kind}


class PacketBuilder:
    """The source operations: the station's position vector, sequence numbers and headers."""

    def __init__(self, context: Context, access: AccessInterface) -> None:
        self._context = context
        self._access = access
        self._sequence = context.random.getrandbits(16)
        # Kept apart from other stations' packets, so that a flood cannot make it forget its own.
        self.originated = DuplicatePacketList()

    def renumber(self) -> None:
        """Go on from a random sequence number, so that the numbers do not tie two pseudonyms."""
        self._sequence = self._context.random.getrandbits(16)

    def vector(self) -> PositionVector:
        """Return the station's long position vector. Raises DropError if there is no fix."""
        ego = self._context.ego
        fix = ego.fix
        if fix is None:
            raise DropError(Reason.NO_POSITION)
        utc = ego.clock.utc(ego.taken)
        # A surveyed point holds at any time, and FlexStack forgets a station stamped within this second.
        timestamp = its_milliseconds(math.floor(utc) if fix.surveyed else utc) % 2**32
        accurate = fix.surveyed or (fix.accuracy is not None and fix.accuracy.major < _ACCURATE_WITHIN)
        return PositionVector(
            self._access.address, timestamp, fix.position, accurate, fix.speed or 0, fix.heading
        )

    def vector_if_any(self) -> PositionVector:
        """Return the vector, with no position if the fix was lost while a packet waited."""
        return self.vector() if self._context.ego.fix else PositionVector(self._access.address, 0, None)

    def control(
        self, kind: Kind, claim: Claim, destination: PositionVector | None = None, sought: bytes | None = None
    ) -> Packet:
        """Build a packet that has no payload: a beacon, an LS request or an LS reply."""
        config = self._context.config
        hops = 1 if kind in SINGLE_HOP else config.geonet.hop_limit
        packet = Packet(
            kind,
            self.vector(),
            config.geonet.lifetime,
            hop_limit=hops,
            hops_left=hops,
            mobile=config.role == "obu",
            destination=destination,
            sought=sought,
            slot=BEACON_SLOT if kind is Kind.BEACON else None,
            claim=claim,
        )
        return self._finish(packet)

    def data(self, request: SendRequest, claim: Claim, destination: PositionVector | None = None) -> Packet:
        """Build the packet for a request. A GeoUnicast needs its `destination`."""
        return self._finish(self._packet_for(request, claim, self.vector(), destination))

    def draft(self, request: SendRequest) -> Packet:
        """Build a packet of the size and content that the request will have, even with no fix."""
        vector = self.vector_if_any()
        return encoded(
            self._packet_for(request, Claim(APPLICATIONS), vector, vector if request.destination else None)
        )

    def _packet_for(
        self, request: SendRequest, claim: Claim, vector: PositionVector, destination: PositionVector | None
    ) -> Packet:
        config = self._context.config
        kind = _KINDS[request.transport]
        segment = Segment(request.port, request.payload, request.source_port)
        # Naming itself, it leaves nobody else to relay.
        relay = None if request.wants_relay else self._access.mac
        hops = request.hop_limit or (1 if kind in SINGLE_HOP else config.geonet.hop_limit)
        return Packet(
            kind,
            vector,
            request.lifetime or config.geonet.lifetime,
            hop_limit=hops,
            hops_left=hops,
            traffic_class=request.traffic_class,
            store_carry_forward=request.store_carry_forward,
            mobile=config.role == "obu",
            area=request.area,
            destination=destination,
            protocol=segment.protocol,
            payload=segment.encode(),
            slot=request.slot,
            trailer=Trailer(vector, relay, request.sector) if relay or request.sector else None,
            claim=claim,
        )

    def refreshed(self, packet: Packet) -> Packet:
        """Return one of this station's packets with where it is now, and a new sequence number."""
        return self._finish(replace(packet, source=self.vector()))

    def _finish(self, packet: Packet) -> Packet:
        """Number a multi-hop packet and remember it as this station's, and encode any packet."""
        if packet.kind not in SINGLE_HOP:
            self._sequence = (self._sequence + 1) % 65_536
            packet = replace(packet, sequence=self._sequence)
            self.originated.remember(self._context.timers.now, packet)
        return encoded(packet)
