"""The 760 MHz band's awareness: sends the basic message every 100 ms, and puts others' into the LDM."""

from msgspec.structs import replace

from noroshi.events import BasicDelivered
from noroshi.geo import Position, distance
from noroshi.messages.cam import Light
from noroshi.runtime.timers import Timer
from noroshi.services.base import Service
from noroshi.t109.basic_codec import encode_basic
from noroshi.t109.basic_layout import FreeEntry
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

INTERVAL = 0.1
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
    message_types = ("basic",)

    def start(self) -> None:
        self._channels = basic_senders(self.router.access.channels.values())
        self._counter = self.random.getrandbits(8)
        self._timer: Timer | None = None
        if self._channels:
            self.context.ego.listen(self._on_fix)

    def on_basic(self, event: BasicDelivered, message: BasicMessage) -> None:
        self.ldm.objects.hear_basic(self.now, event.sender, message, event.radio, event.rssi)

    def on_new_identity(self) -> None:
        self._counter = self.random.getrandbits(8)
        if self._timer is not None:
            self._timer.cancel()
            self._plan(self.now + self.random.uniform(0, INTERVAL))

    def _on_fix(self, fix: Fix | None) -> None:
        if fix is not None and self._timer is None:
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
        """The position is reckoned forward, or a 1 Hz receiver would make the vehicle stand and jump."""
        context, vehicle, signals = self.context, self.context.config.vehicle, self.context.vehicle_data
        position, reversing = context.ego.position_now() or fix.position, signals.reversing()
        return BasicMessage(
            station_id=self.station_id,
            counter=self._counter,
            time_of_day=round(context.ego.utc() * 1000) % (DAY * 1000) / 1000,
            position=position,
            altitude=fix.altitude,
            speed=context.speed(fix),
            heading=fix.heading,
            acceleration=signals.measure("acceleration"),
            gear="reverse" if reversing else None,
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
        signals = self.context.vehicle_data

        def lit(*lights: Light) -> tuple[Light, ...] | None:
            states = {light: signals.switch(light) for light in lights}
            is_known = any(state is not None for state in states.values())
            return tuple(light for light in lights if states[light]) if is_known else None

        status = VehicleStatus(
            yaw_rate=signals.measure("yaw_rate"),
            headlights=lit("low_beam", "high_beam"),
            indicators=lit("left_turn", "right_turn"),
        )
        return None if status == VehicleStatus() else status

    def _junction(self, here: Position) -> NextJunction | None:
        ahead = self.context.ego.junction_ahead
        return NextJunction(distance(here, ahead), ahead) if ahead else None

    def _with_free_area(self, message: BasicMessage) -> BasicMessage:
        # From the message's own values, which are all that a receiver has to count from.
        origin = message.origin(self.context.ego.utc())
        entries = (
            FreeEntry(service, data)
            for service, fill in self.context.free_area.items()
            if origin and (data := fill(origin))
        )
        return replace(message, free_area=tuple(entries))
