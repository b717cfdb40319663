"""The seam between the router and a set of forwarding rules.

The router detects duplicates, learns positions, delivers, and applies the hop, area and rate limits. The
rules decide only who gets a packet next, and when.
"""

from typing import Protocol

from noroshi.geonet.request import Outcome
from noroshi.wire.ethernet import EthernetFrame
from noroshi.wire.packet import Packet, Trailer


class Forwarding(Protocol):
    """`originate` and `relay` raise DropError for a packet that goes no further."""

    # Whether trailers count, and every broadcast that shows its transmitter's position serves as a beacon.
    merges: bool

    def originate(self, packet: Packet) -> Outcome:
        """Send one of this station's own packets."""

    def relay(self, packet: Packet, frame: EthernetFrame) -> None:
        """Carry on a packet, exactly as it was heard, that has hops left and names no other relay."""

    def heard_again(self, packet: Packet, frame: EthernetFrame) -> bool:
        """A further copy was heard, perhaps of this station's own packet. Says whether to relay that copy."""

    def heard_neighbour(self) -> None:
        """A neighbour reported its position, so a waiting packet may have a way on."""

    def trailer(self, packet: Packet, radio: str) -> Trailer | None:
        """The packet is leaving on that radio at this moment."""
