"""One object of a sensor's batch, from JSON to a Detection."""

import math
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Raw, Struct

from noroshi.config import Latitude, Longitude, SensorConfig
from noroshi.geo import Position, shifted
from noroshi.messages.units import StationType
from noroshi.runtime.steps import Effort
from noroshi.services.proxy.sensors import MAX_SPEED, Detection
from noroshi_platform.operations.fields import Fields, parse_json

KINDS = {
    "car": StationType.CAR,
    "truck": StationType.HEAVY_TRUCK,
    "bus": StationType.BUS,
    "motorcycle": StationType.MOTORCYCLE,
    "bicycle": StationType.BICYCLE,
    "pedestrian": StationType.PEDESTRIAN,
    "unknown": StationType.UNKNOWN,
}
_FIELDS = ("lat", "lon", "x", "y", "track", "speed", "heading", "vx", "vy", "kind")
MAX_TRACK_NAME = 128
MAX_METRES = 10_000
MAX_VALUE = 64 * 1024  # octets of JSON that are read in one step


class _Object(Struct, forbid_unknown_fields=True):
    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Annotated[float, Meta(ge=-MAX_METRES, le=MAX_METRES)] | None = None
    y: Annotated[float, Meta(ge=-MAX_METRES, le=MAX_METRES)] | None = None
    track: (
        Annotated[int, Meta(ge=0, le=2**63 - 1)] | Annotated[str, Meta(max_length=MAX_TRACK_NAME)] | None
    ) = None
    speed: Annotated[float, Meta(ge=0, le=MAX_SPEED)] | None = None
    heading: Annotated[float, Meta(ge=-360, le=360)] | None = None
    vx: Annotated[float, Meta(ge=-MAX_SPEED, le=MAX_SPEED)] | None = None
    vy: Annotated[float, Meta(ge=-MAX_SPEED, le=MAX_SPEED)] | None = None
    kind: str | None = None


_OBJECT = msgspec.json.Decoder(_Object)


def track_of(given: Any) -> int | str | None:
    track = given.get("track") if isinstance(given, dict) else None
    return track if type(track) is int or (isinstance(track, str) and len(track) <= MAX_TRACK_NAME) else None


def read_object(text: Raw, number: int, sensor: SensorConfig | None, effort: Effort) -> Detection:
    """Read the object at an index of its batch. Raises ValueError."""
    if len(text) > MAX_VALUE:
        raise ValueError(f"objects[{number}] is longer than {MAX_VALUE} octets")
    try:
        seen = _OBJECT.decode(text)
        kind = KINDS[seen.kind or "unknown"]
    except (msgspec.MsgspecError, ValueError, KeyError):
        effort.spend(100 + len(text) / 10)
        seen = _read_slowly(Fields(parse_json(bytes(text)), f"objects[{number}]", _FIELDS))
        kind = KINDS[seen.kind or "unknown"]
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
    speed, heading = seen.speed, None if seen.heading is None else seen.heading % 360
    if seen.vx is not None or seen.vy is not None:
        if seen.vx is None or seen.vy is None or not in_metres or sensor is None or speed is not None:
            raise ValueError(f"objects[{number}] can have vx and vy only together, with x and y and no speed")
        east, north = _east_and_north(sensor, seen.vx, seen.vy)
        speed = math.hypot(east, north)
        heading = math.degrees(math.atan2(east, north)) % 360 if speed else heading
    return Detection(position, seen.track, speed, heading, kind)


def _read_slowly(fields: Fields) -> _Object:
    """Forgives other spellings, and words what is wrong."""
    ranges: dict[str, tuple[float, float]] = {
        "lat": (-90, 90),
        "lon": (-180, 180),
        "speed": (0, MAX_SPEED),
        "heading": (-360, 360),
    }
    ranges |= dict.fromkeys("xy", (-MAX_METRES, MAX_METRES))
    ranges |= dict.fromkeys(("vx", "vy"), (-MAX_SPEED, MAX_SPEED))
    values: dict[str, Any] = {name: fields.number(name, *ranges[name]) for name in ranges if name in fields}
    if "kind" in fields:
        values["kind"] = fields.choice("kind", {kind: kind for kind in KINDS})
    if "track" in fields:
        if (track := track_of({"track": fields["track"]})) is None:
            raise fields.wrong("track", f"an integer, or a string of at most {MAX_TRACK_NAME} characters")
        values["track"] = track
    return _Object(**values)


def _east_and_north(sensor: SensorConfig, forward: float, left: float) -> tuple[float, float]:
    sine, cosine = math.sin(math.radians(sensor.heading)), math.cos(math.radians(sensor.heading))
    return forward * sine - left * cosine, forward * cosine + left * sine
