"""The seam between the router and a set of forwarding rules.

The router detects duplicates, learns positions, delivers, and applies the hop, area and rate limits. The
rules decide only who gets a packet next, and when.
"""

from typing import Protocol

from noroshi.geonet.request import Outcome
from noroshi.wire.ethernet import EthernetFrame
from noroshi.wire.packet import Packet, Trailer


class Forwarding(Protocol):
    """A set of forwarding rules. `originate` and `relay` raise DropError for what goes no further."""

    # Whether trailers count, and every broadcast that shows its transmitter's position serves as a beacon.
    merges: bool

    def originate(self, packet: Packet) -> Outcome:
        """Send one of this station's own packets."""

    def relay(self, packet: Packet, frame: EthernetFrame) -> None:
        """Carry on a packet, exactly as it was heard, that has hops left and names no other relay."""

    def heard_again(self, packet: Packet, frame: EthernetFrame) -> bool:
        """Take a further copy, perhaps of this station's own packet, and say whether to relay it."""

    def heard_neighbour(self) -> None:
        """Note that a neighbour reported its position, so a waiting packet may have a way on."""

    def trailer(self, packet: Packet, radio: str) -> Trailer | None:
        """Return the trailer, if any, of a packet that is leaving on that radio at this moment."""
