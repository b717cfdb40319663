"""Services: what a station does with messages. Each knows the context and the router, and no other."""

from noroshi.context import Context
from noroshi.geonet.router import Router
from noroshi.messages.catalogue import Body
from noroshi.wire.packet import Packet


class Service:
    """A subclass sets timers and listens for fixes in `start`, and names the messages that it wants."""

    message_types: tuple[str, ...] = ()

    def __init__(self, context: Context, router: Router) -> None:
        self.context = context
        self.router = router
        self.start()

    def start(self) -> None:
        """Called once, before any input."""

    def receive(self, packet: Packet, message: Body) -> None:
        """Called with each delivered message of one of `message_types`."""
