"""The seam between the router and a set of forwarding rules.

The router detects duplicates, learns positions, delivers, and applies the hop, area and rate limits. The
rules decide only who gets a packet next, and when.
"""

from typing import Protocol

from noroshi.geonet.request import Outcome
from noroshi.wire.ethernet import LinkFrame
from noroshi.wire.packet import Packet


class Forwarding(Protocol):
    """`originate` and `relay` raise DropError for a packet that goes no further."""

    def originate(self, packet: Packet) -> Outcome:
        """Send one of this station's own packets."""

    def relay(self, packet: Packet, frame: LinkFrame) -> None:
        """Carry on a packet, exactly as it was first heard, that has hops left."""

    def heard_again(self, packet: Packet, frame: LinkFrame) -> None:
        """A further copy of a packet was heard, perhaps of one of this station's own."""

    def heard_neighbour(self) -> None:
        """A neighbour reported its position, so a waiting packet may have a way on."""
