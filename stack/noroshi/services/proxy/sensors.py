"""What a sensor delivers, and what is known of each sensor."""

import math
from dataclasses import dataclass

from msgspec import Struct

from noroshi.config import MAX_SENSORS, ProxyConfig
from noroshi.geo import Position
from noroshi.messages.units import StationType

MAX_SPEED = 100.0  # m/s


class Detection(Struct, frozen=True):
    """A road user that a sensor has seen, with its speed in m/s and heading in degrees if known.

    `track` is the sensor's own name for an object that it follows.
    """

    position: Position
    track: int | str | None = None
    speed: float | None = None
    heading: float | None = None
    station_type: StationType = StationType.UNKNOWN


@dataclass(slots=True, eq=False)
class Sensor:
    """What is known of one sensor. It is `surveyed` if the config lists it."""

    name: str
    surveyed: bool = False
    heard: float = -math.inf
    objects: int = 0  # in its last batch
    batches: int = 0
    refused: int = 0
    last_refusal: str | None = None


class Sensors:
    """The sensors in the config, and any others that have delivered, by name."""

    def __init__(self, config: ProxyConfig) -> None:
        self.by_name = {each.name: Sensor(each.name, surveyed=True) for each in config.sensors}
        self._timeout = config.timeout

    def is_silent(self, sensor: Sensor, now: float) -> bool:
        """Return whether a sensor has delivered nothing for `proxy.timeout`."""
        return now - sensor.heard > self._timeout

    def hear(self, name: str, now: float) -> Sensor:
        """Count a batch, and return its sensor. Raises ValueError if there is no room for a new one."""
        if name not in self.by_name:
            self._make_room(now)
            self.by_name[name] = Sensor(name)
        sensor = self.by_name[name]
        sensor.heard = now
        sensor.batches += 1
        return sensor

    def _make_room(self, now: float) -> None:
        """In a full table, forget the longest silent sensor that the config does not list."""
        if len(self.by_name) < MAX_SENSORS:
            return
        silent = [each for each in self.by_name.values() if self.is_silent(each, now) and not each.surveyed]
        if not silent:
            raise ValueError(f"the station has {MAX_SENSORS} sensors already")
        del self.by_name[min(silent, key=lambda each: each.heard).name]
