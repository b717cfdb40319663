"""One object of a sensor's batch, from its JSON to the core's Detection."""

import math
from typing import Any

from msgspec import Raw

from noroshi.config import SensorConfig
from noroshi.geo import Position, shifted
from noroshi.runtime.spelling import canonical
from noroshi.runtime.steps import Effort
from noroshi.services.proxy.sensors import Detection
from noroshi_platform.operations import json_text
from noroshi_platform.operations.json_text import DECODER_ERRORS
from noroshi_platform.operations.parsing import decoder_of, parse_entry
from noroshi_platform.schema.requests import detections
from noroshi_platform.schema.requests.detections import KINDS, MAX_TRACK_NAME

MAX_OBJECT = 64 * 1024  # octets
_MAX_KEYS_SEARCHED = 16  # keys

_DECODER = decoder_of(detections.Detection)


def read_object(text: Raw, number: int, sensor: SensorConfig | None, effort: Effort) -> Detection:
    """Read the object at an index of its batch. Raises ValueError."""
    if len(text) > MAX_OBJECT:
        raise ValueError(f"objects[{number}] is longer than {MAX_OBJECT} octets")
    try:
        seen: detections.Detection = _DECODER.decode(text)
    except DECODER_ERRORS:
        effort.spend(100 + len(text) / 10)
        seen = parse_entry(detections.Detection, text, ("objects", number))
    in_metres = seen.x is not None or seen.y is not None
    if seen.lat is not None and seen.lon is not None and not in_metres:
        position = Position(seen.lat, seen.lon)
    elif seen.x is None or seen.y is None or seen.lat is not None or seen.lon is not None:
        raise ValueError(f"objects[{number}] needs either lat and lon, or x and y")
    elif sensor is None:
        raise ValueError(
            f"objects[{number}] has x and y, which need the sensor's place under [[proxy.sensors]]"
        )
    else:
        position = shifted(Position(sensor.lat, sensor.lon), *_east_and_north(sensor, seen.x, seen.y))
    speed = seen.speed
    heading = None if seen.heading is None else seen.heading % 360
    if seen.vx is not None or seen.vy is not None:
        if seen.vx is None or seen.vy is None or not in_metres or sensor is None or speed is not None:
            raise ValueError(f"objects[{number}] can have vx and vy only together, with x and y and no speed")
        east, north = _east_and_north(sensor, seen.vx, seen.vy)
        speed = math.hypot(east, north)
        heading = math.degrees(math.atan2(east, north)) % 360 if speed else heading
    return Detection(position, seen.track, speed, heading, KINDS[seen.kind or "unknown"])


def track_of(text: Raw) -> int | str | None:
    """Return the track of an object that may be malformed, or None if it has no valid one."""
    track = _field_of(text, "track")
    return track if type(track) is int or (isinstance(track, str) and len(track) <= MAX_TRACK_NAME) else None


def is_in_metres(text: Raw) -> bool:
    """Say whether an object, which may be malformed, has an x."""
    return _field_of(text, "x") is not None


def _field_of(text: Raw, name: str) -> Any:
    """Return one field of an object under any spelling, or None if it cannot be found quickly."""
    try:
        values = json_text.plain(text, name) if len(text) <= MAX_OBJECT else None
    except ValueError:
        return None
    if not isinstance(values, dict):
        return None
    if name in values or len(values) > _MAX_KEYS_SEARCHED:
        return values.get(name)
    return next((value for key, value in values.items() if canonical(key) == name), None)


def _east_and_north(sensor: SensorConfig, forward: float, left: float) -> tuple[float, float]:
    sine = math.sin(math.radians(sensor.heading))
    cosine = math.cos(math.radians(sensor.heading))
    return forward * sine - left * cosine, forward * cosine + left * sine
