"""A sensor's batch of objects as JSON, whether it came by HTTP, WebSocket or MQTT."""

import math
import re
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from noroshi.config import MAX_SENSOR_NAME, Latitude, Longitude, SensorConfig
from noroshi.geo import Position, shifted
from noroshi.messages.units import StationType
from noroshi.services.proxy.sensors import MAX_SPEED, Detection
from noroshi.station import NOT_ROADSIDE
from noroshi_platform.api.fields import Fields, shown
from noroshi_platform.host import Host
from noroshi_platform.typed_input import suggestion
from noroshi_platform.views.values import Json

MAX_BATCH_OCTETS = 2 * 1024 * 1024
MAX_BATCH = 10_000
MAX_AGE = 1.0
DEFAULT_SENSOR = "default"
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
_MAX_LISTED = 100
_STRING_OR_NOT_FINITE = re.compile(rb'("(?:[^"\\]|\\.)*+"?)|NaN|-?Infinity', re.DOTALL)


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


def deliver(host: Host, body: bytes, default_sensor: str = DEFAULT_SENSOR) -> Json:
    """Hand a batch to the station, and say what became of it. Raises ValueError if none of it can be used."""
    station = host.station
    if station.proxy is None:
        raise ValueError(NOT_ROADSIDE)
    batch = Fields.parse(_with_null_for_nan(body), ("objects", "sensor", "time"))
    objects, name = batch["objects"], _sensor_name(batch, default_sensor)
    if not isinstance(objects, list) or len(objects) > MAX_BATCH:
        raise batch.wrong("objects", f"a list of at most {MAX_BATCH} objects")
    age = batch.age("time", station.ego.clock.utc(host.now()), MAX_AGE, "sensor")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    name = surveyed.name if surveyed else name
    listed_names = [each.name for each in station.config.proxy.sensors]
    if listed_names and not surveyed and objects and all(map(_is_in_metres, objects)):
        hint = suggestion(name, listed_names) or f"; it lists {', '.join(listed_names)}"
        raise ValueError(f"x and y need a surveyed sensor, and the config has no {name!r}{hint}")
    detections, numbers, refused = [], [], {}
    for number, each in enumerate(objects):
        try:
            detections.append(_read_object(each, number, surveyed))
            numbers.append(number)
        except ValueError as error:
            refused[number] = str(error)
    for index, why in station.detect(host.now(), detections, name, age).items():
        refused[numbers[index]] = f"objects[{numbers[index]}] was refused: {why}"
    host.flush()
    listed = [
        {"index": number, "track": _track_of(objects[number]), "error": refused[number]}
        for number in sorted(refused)[:_MAX_LISTED]
    ]
    if refused:
        sensor = station.proxy.sensors.by_name[name]
        sensor.refused += len(refused)
        sensor.last_refusal = refused[min(refused)]
    return {"accepted": len(objects) - len(refused), "refused": listed}


def _with_null_for_nan(body: bytes) -> bytes:
    """Python writes a tracker's unknown value as NaN, which is not JSON and would lose the whole batch."""
    if b"NaN" not in body and b"Infinity" not in body:
        return body
    return _STRING_OR_NOT_FINITE.sub(lambda found: found[1] or b"null", body)


def _sensor_name(batch: Fields, default: str) -> str:
    name = batch.get("sensor", default)
    if type(name) not in (str, int) or not 0 < len(str(name)) <= MAX_SENSOR_NAME:
        raise ValueError(f"sensor must be a name of 1 to {MAX_SENSOR_NAME} characters, not {shown(name)}")
    return str(name)


def _is_in_metres(given: Any) -> bool:
    return isinstance(given, dict) and given.get("x") is not None


def _surveyed(sensors: tuple[SensorConfig, ...], name: str) -> SensorConfig | None:
    if name == DEFAULT_SENSOR and len(sensors) == 1:
        return sensors[0]
    return next((sensor for sensor in sensors if sensor.name == name), None)


def _track_of(given: Any) -> int | str | None:
    track = given.get("track") if isinstance(given, dict) else None
    return track if type(track) is int or (isinstance(track, str) and len(track) <= MAX_TRACK_NAME) else None


def _read_object(given: Any, number: int, sensor: SensorConfig | None) -> Detection:
    try:
        seen = msgspec.convert(given, _Object)
        kind = KINDS[seen.kind or "unknown"]
    except (msgspec.ValidationError, KeyError):
        seen = _read_slowly(Fields(given, f"objects[{number}]", _FIELDS))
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
        if (track := _track_of({"track": fields["track"]})) is None:
            raise fields.wrong("track", f"an integer, or a string of at most {MAX_TRACK_NAME} characters")
        values["track"] = track
    return _Object(**values)


def _east_and_north(sensor: SensorConfig, forward: float, left: float) -> tuple[float, float]:
    sine, cosine = math.sin(math.radians(sensor.heading)), math.cos(math.radians(sensor.heading))
    return forward * sine - left * cosine, forward * cosine + left * sine
