"""Fills in the LDM's junctions from MAPEMs, and its signal states from SPATEMs."""

from noroshi.events import BasicDelivered, Delivered
from noroshi.ldm.intersections import store_layout, store_signals
from noroshi.messages.mapem import Mapem
from noroshi.messages.registry import Body
from noroshi.messages.spatem import Spatem
from noroshi.services.base import Service


class IntersectionService(Service):
    """The receiving side of MAPEM and SPATEM (TS 103 301)."""

    message_types = ("mapem", "spatem")

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Enter each intersection of a MAPEM or a SPATEM in the LDM."""
        if not isinstance(event, Delivered):
            return
        packet = event.packet
        if isinstance(message, Mapem):
            for intersection in message.intersections:
                store_layout(self.ldm, self.now, intersection, packet.trust, author=packet.author)
        elif isinstance(message, Spatem):
            utc = self.context.ego.utc()
            for state in message.intersections:
                store_signals(
                    self.ldm, self.now, utc, state, packet.trust, packet.source.position, author=packet.author
                )
