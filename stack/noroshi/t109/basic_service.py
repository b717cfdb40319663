"""The 760 MHz band's awareness: sends the basic message every 100 ms, and puts others' into the LDM."""

from msgspec.structs import replace

from noroshi.events import BasicDelivered, Delivered
from noroshi.geo import Position, distance
from noroshi.messages.cam import Light
from noroshi.messages.registry import Body
from noroshi.runtime.timers import Timer
from noroshi.services.base import Service
from noroshi.t109.basic_codec import encode_basic
from noroshi.t109.basic_layout import FreeEntry, check_free_area
from noroshi.t109.basic_message import (
    DAY,
    SIZE_OF_TYPE,
    BasicMessage,
    NextJunction,
    PositionOption,
    VehicleStatus,
)
from noroshi.t109.channel import basic_senders
from noroshi.vehicle.ego import Fix
from noroshi.wire.ethernet import BASIC_ETHERTYPE, BROADCAST

INTERVAL = 0.1  # seconds
_ROLES = {
    "emergency": "emergency",
    "rescue": "emergency",
    "road_work": "road_maintenance",
    "road_operator": "road_maintenance",
    "public_transport": "passenger_transport",
    "taxi": "passenger_transport",
    "commercial": "freight",
    "dangerous_goods": "freight",
    "default": "private",
}


class BasicMessageService(Service):
    """Sends and takes in basic messages. Other services add the junction ahead and the free area."""

    message_types = ("basic",)

    def start(self) -> None:
        """Find the radios that send a basic message."""
        self._channels = basic_senders(self.router.access.channels.values())
        self._limit = min((channel.largest_basic for channel in self._channels), default=0)  # octets
        self._counter = self.random.getrandbits(8)
        self._timer: Timer | None = None

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Enter another vehicle's basic message in the LDM."""
        if isinstance(message, BasicMessage) and isinstance(event, BasicDelivered):
            self.ldm.objects.hear_basic(self.now, event.sender, message, event.radio, event.rssi)

    def on_new_identity(self) -> None:
        """Start a new count and a new rhythm."""
        self._counter = self.random.getrandbits(8)
        if self._timer is not None:
            self._timer.cancel()
            self._plan(self.now + self.random.uniform(0, INTERVAL))

    def on_fix(self, fix: Fix | None) -> None:
        """Begin to send, if a radio carries basic messages."""
        if self._channels and fix is not None and self._timer is None:
            self._plan(self.now + self.random.uniform(0, INTERVAL))

    def _plan(self, when: float) -> None:
        self._timer = self.context.timers.at(when, lambda: self._tick(when))

    def _tick(self, planned: float) -> None:
        fix = self.fix
        if fix is None:
            self._timer = None
            return
        # After a stall it starts a new rhythm, and does not catch up in a burst.
        self._plan((planned if self.now - planned < INTERVAL / 2 else self.now) + INTERVAL)
        self._counter = (self._counter + 1) % 256
        message = self._with_free_area(self._compose(fix))
        header = BROADCAST + self.router.access.mac + BASIC_ETHERTYPE
        for channel in self._channels:
            channel.submit_basic(header + encode_basic(message, channel.largest_basic))

    def _compose(self, fix: Fix) -> BasicMessage:
        """Return this vehicle's message, without its free area."""
        context = self.context
        vehicle = context.config.vehicle
        vehicle_data = context.vehicle_data
        # Reckoned forward, or a 1 Hz receiver would make the vehicle stand and jump.
        position = self.position or fix.position
        return BasicMessage(
            station_id=self.station_id,
            counter=self._counter,
            time_of_day=round(context.ego.utc() * 1000) % (DAY * 1000) / 1000,
            position=position,
            altitude=fix.altitude,
            speed=context.speed(fix),
            heading=fix.heading,
            acceleration=vehicle_data.measure("acceleration"),
            gear="reverse" if vehicle_data.reversing() else None,
            size=SIZE_OF_TYPE.get(context.station_type),
            role=_ROLES.get(vehicle.role, "special"),
            width=vehicle.width,
            length=vehicle.length,
            position_option=None if fix.surveyed else PositionOption(delay=self.now - context.ego.taken),
            accuracy=fix.accuracy,
            status=self._status(),
            junction=self._junction(position),
        )

    def _status(self) -> VehicleStatus | None:
        vehicle_data = self.context.vehicle_data

        def lit(*lights: Light) -> tuple[Light, ...] | None:
            states = {light: vehicle_data.switch(light) for light in lights}
            is_known = any(state is not None for state in states.values())
            return tuple(light for light in lights if states[light]) if is_known else None

        status = VehicleStatus(
            yaw_rate=vehicle_data.measure("yaw_rate"),
            headlights=lit("low_beam", "high_beam"),
            indicators=lit("left_turn", "right_turn"),
        )
        return None if status == VehicleStatus() else status

    def _junction(self, here: Position) -> NextJunction | None:
        def junction_of(service: Service) -> NextJunction | None:
            ahead = service.basic_message_junction()
            if ahead is not None and not ahead.valid:
                raise ValueError(f"the junction ahead is not on Earth: {ahead}")
            return NextJunction(distance(here, ahead), ahead) if ahead else None

        return next(iter(self._surroundings.ask("basic_message_junction", junction_of)), None)

    def _with_free_area(self, message: BasicMessage) -> BasicMessage:
        """Add the services' entries. One that does not fit is its service's fault, and the rest still go."""
        entries: list[FreeEntry] = []

        def add_entry_of(service: Service) -> None:
            if (entry := service.basic_message_entry(message)) is not None:
                check_free_area((*entries, entry), self._limit)
                entries.append(entry)

        self._surroundings.ask("basic_message_entry", add_entry_of)
        return replace(message, free_area=tuple(entries)) if entries else message
