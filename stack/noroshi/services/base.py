"""Services: what a station does with messages. Each knows the context and the router, and no other."""

from collections.abc import Callable, Mapping
from random import Random

from noroshi.access.shares import Claim
from noroshi.drops import DropError
from noroshi.events import BasicDelivered, Delivered
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.geonet.router import Router
from noroshi.ldm.local_dynamic_map import Ldm
from noroshi.messages.registry import Body
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.t109.basic_message import BasicMessage
from noroshi.vehicle.ego import Fix
from noroshi.wire.packet import Packet

# A timer that set itself again with no delay would stop the clock.
MIN_DELAY = 0.0001


def _checked(action: Callable[[], object]) -> Callable[[], object]:
    """Here the traceback still shows the line at fault."""
    if not callable(action):
        raise TypeError("a timer takes a function, as in self.go, and not its result, as in self.go()")
    return action


class Service:
    """A subclass sets timers in `start`, and names the ports whose payloads it wants."""

    ports: tuple[int, ...] = ()
    # The station's own services take messages by type instead, whichever port they came to.
    message_types: tuple[str, ...] = ()

    def __init__(self, context: Context, router: Router) -> None:
        self.context = context
        self.router = router
        self.start()

    def start(self) -> None:
        """Called once, before any input."""

    def on_delivered(self, event: Delivered) -> None:
        """Called with each payload that is delivered to one of `ports`."""

    def receive(self, packet: Packet, message: Body) -> None:
        """Called with each delivered message of one of `message_types`."""

    def on_basic(self, event: BasicDelivered, message: BasicMessage) -> None:
        """Called with each 760 MHz basic message, if "basic" is one of `message_types`."""

    def holds_identity(self) -> str | None:
        """What a change of pseudonym must wait for, if anything."""
        return None

    def on_new_identity(self) -> None:
        """Called at a change of pseudonym, to start afresh whatever could link the old one to the new."""

    def report(self) -> Mapping[str, float]:
        """Figures for the end of a simulation, which adds them up over all stations."""
        return {}

    @property
    def station_id(self) -> int:
        return self.context.station_id

    @property
    def role(self) -> str:
        return self.context.config.role

    @property
    def now(self) -> float:
        return self.context.timers.now

    @property
    def fix(self) -> Fix | None:
        return self.context.ego.fix

    @property
    def ldm(self) -> Ldm:
        return self.context.ldm

    @property
    def random(self) -> Random:
        """Drawn from the station's seed."""
        return self.context.random

    def send(self, request: SendRequest) -> Outcome | None:
        """None if the packet cannot go, which the station counts under its reason."""
        return self.send_in_share(request, None)

    def send_in_share(self, request: SendRequest, claim: Claim | None) -> Outcome | None:
        """As `send`, for the station's own services, which each have a share of the channel."""
        try:
            return self.router.send(request, claim)
        except DropError as error:
            self.context.outbox.unsent(error, claim.on_outcome if claim else None)
            return None

    def after(self, delay: float, action: Callable[[], object]) -> Timer:
        return self.context.timers.after(max(MIN_DELAY, delay), _checked(action))

    def every(self, interval: float, action: Callable[[], object]) -> None:
        """From a random moment within the first interval, so that stations do not act in step."""

        _checked(action)

        def tick() -> None:
            self.after(interval, tick)
            action()

        self.after(self.random.uniform(0, interval), tick)
