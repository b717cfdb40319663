"""Counts the vehicles that pass too fast, tells the stream of each, and keeps the count across restarts."""

from dataclasses import dataclass

from noroshi.toolkit import BasicDelivered, Body, Cam, Delivered, Service, ServiceEvent


@dataclass
class Settings:
    """The table [service.speedwatch]."""

    limit: float = 13.9  # m/s


class TooFast(ServiceEvent, frozen=True):
    """A vehicle was first heard going faster than the limit."""

    station_id: int
    speed: float  # m/s


class SpeedWatch(Service):
    """Watches the speed in every CAM."""

    message_types = ("cam",)
    settings: Settings

    def start(self) -> None:
        """Go on from the stored count, and count a vehicle at most once a minute."""
        self.count = self.stored_state() or 0
        self.seen: set[int] = set()
        self.every(60, self.seen.clear)

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Count a vehicle that is too fast."""
        if not isinstance(message, Cam) or message.speed is None or message.station_id in self.seen:
            return
        if message.speed > self.settings.limit:
            self.seen.add(message.station_id)
            self.count += 1
            self.store_state(self.count)
            self.emit(TooFast(message.station_id, message.speed))

    def report(self) -> dict[str, float]:
        """Return the count, for the status."""
        return {"too_fast": self.count}
