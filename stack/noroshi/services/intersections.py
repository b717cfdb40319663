"""Fills in the LDM's junctions from MAPEMs, and its signal states from SPATEMs."""

from noroshi.ldm.intersections import store_layout, store_signals
from noroshi.messages.mapem import Mapem
from noroshi.messages.registry import Body
from noroshi.messages.spatem import Spatem
from noroshi.services.base import Service
from noroshi.wire.packet import Packet


class IntersectionService(Service):
    message_types = ("mapem", "spatem")

    def receive(self, packet: Packet, message: Body) -> None:
        if isinstance(message, Mapem):
            for intersection in message.intersections:
                store_layout(self.ldm, self.now, intersection, packet.trust, author=packet.author)
        elif isinstance(message, Spatem):
            utc = self.context.ego.utc()
            for state in message.intersections:
                store_signals(
                    self.ldm, self.now, utc, state, packet.trust, packet.source.position, author=packet.author
                )
