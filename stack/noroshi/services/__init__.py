"""Services: what a station does with messages. Each knows the context and the router, and no other."""

from collections.abc import Callable

from noroshi.context import Context
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.messages.catalogue import Body
from noroshi.wire.packet import Packet

Send = Callable[[SendRequest], Outcome]


class Service:
    """A subclass sets timers and listens for fixes in `start`, and names the messages that it wants."""

    message_types: tuple[str, ...] = ()

    def __init__(self, context: Context, send: Send) -> None:
        self.context = context
        self.send = send
        self.start()

    def start(self) -> None:
        """Called once, before any input."""

    def receive(self, packet: Packet, message: Body) -> None:
        """Called with each delivered message of one of `message_types`."""
