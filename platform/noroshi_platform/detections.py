"""A sensor's batch of objects as JSON, whether it came by HTTP, WebSocket or MQTT."""

import asyncio
import codecs
import math
import re
from typing import Annotated, Any
from weakref import WeakValueDictionary

import msgspec
from msgspec import Meta, Raw, Struct

from noroshi.config import MAX_SENSOR_NAME, Latitude, Longitude, SensorConfig
from noroshi.geo import Position, shifted
from noroshi.messages.units import StationType
from noroshi.services.proxy.sensors import MAX_SPEED, Detection
from noroshi.station import NOT_ROADSIDE
from noroshi.steps import Effort, Steps, finish
from noroshi_platform.api.fields import Fields, parse_json, shown
from noroshi_platform.host import Host
from noroshi_platform.pacing import in_slices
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
_MAX_ERROR = 200  # characters
_BATCH_FIELDS = ("objects", "sensor", "time")
_MAX_VALUE = 64 * 1024  # octets of JSON for one object, or for a batch whose fault is to be explained
# Up to the end of a string, or of a number that is not finite, or else a short way.
_TOKEN = re.compile(rb'[^"NI-]{0,4096}+(?:"(?:[^"\\]++|\\.)*+"?|(NaN|-?Infinity)|.|$)', re.DOTALL)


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


class _Batch(Struct, forbid_unknown_fields=True):
    """A batch whose objects are not read yet."""

    objects: Annotated[list[Raw], Meta(max_length=MAX_BATCH)]
    sensor: int | str | None = None
    time: float | str | None = None


_BATCH = msgspec.json.Decoder(_Batch)
_OBJECT = msgspec.json.Decoder(_Object)
# One for each sensor that has a batch under way, by its station and its name.
_locks: WeakValueDictionary[tuple[Host, str], asyncio.Lock] = WeakValueDictionary()


def deliver(host: Host, body: bytes, default_sensor: str = DEFAULT_SENSOR) -> Json:
    """Hand a batch to the station, and say what became of it. Raises ValueError if none of it can be used."""
    host.station.advance(host.now())
    reply = finish(_deliver(host, *finish(_open(host, body, default_sensor, host.now()))))
    host.flush()
    return reply


async def deliver_in_slices(host: Host, body: bytes, default_sensor: str, arrived: float) -> Json:
    """Do as `deliver`, while the station goes on. `arrived` is on the station's clock."""
    objects, name, time = await in_slices(host, _open(host, body, default_sensor, arrived), "sensors")
    async with _locks.setdefault((host, name), asyncio.Lock()):
        return await in_slices(host, _deliver(host, objects, name, time), "sensors")


def _open(
    host: Host, body: bytes, default_sensor: str, arrived: float
) -> Steps[tuple[list[Raw], str, float]]:
    """Return a batch's objects, its sensor's name, and when on the station's clock it saw them."""
    station = host.station
    if station.proxy is None:
        raise ValueError(NOT_ROADSIDE)
    body = yield from _with_null_for_nan(body.removeprefix(codecs.BOM_UTF8))
    if len(body) > _MAX_VALUE:
        yield
    try:
        whole = _BATCH.decode(body)
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise _what_is_wrong(body, error, default_sensor, station.ego.clock.utc(arrived)) from None
    batch = Fields({"sensor": whole.sensor, "time": whole.time}, "", _BATCH_FIELDS)
    name = _sensor_name(batch, default_sensor)
    age = batch.age("time", station.ego.clock.utc(arrived), MAX_AGE, "sensor")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    return whole.objects, surveyed.name if surveyed else name, arrived - age


def _what_is_wrong(body: bytes, error: Exception, default_sensor: str, utc: float) -> ValueError:
    """Find better words than the decoder's, unless that would take long."""
    if len(body) <= _MAX_VALUE:
        batch = Fields.parse(body, _BATCH_FIELDS)
        if not isinstance(batch["objects"], list) or len(batch["objects"]) > MAX_BATCH:
            return batch.wrong("objects", f"a list of at most {MAX_BATCH} objects")
        _sensor_name(batch, default_sensor)
        batch.age("time", utc, MAX_AGE, "sensor")
    wanted = f"the body must be JSON with a list of at most {MAX_BATCH} objects"
    return ValueError(f"{wanted}: {str(error)[:_MAX_ERROR]}")


def _deliver(host: Host, objects: list[Raw], name: str, time: float) -> Steps[Json]:
    station, effort = host.station, Effort()
    assert station.proxy is not None
    if (waited := host.now() - time) > MAX_AGE + station.config.proxy.timeout:
        raise ValueError(f"the batch waited {waited:.1f} s behind others; send fewer or smaller batches")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    listed_names = [each.name for each in station.config.proxy.sensors]
    if listed_names and not surveyed and objects and (yield from _are_in_metres(objects, effort)):
        hint = suggestion(name, listed_names) or f"; it lists {', '.join(listed_names)}"
        raise ValueError(f"x and y need a surveyed sensor, and the config has no {name!r}{hint}")
    detections, numbers, refused = [], [], {}
    for number, each in enumerate(objects):
        try:
            detections.append(_read_object(each, number, surveyed, effort))
            numbers.append(number)
        except ValueError as error:
            refused[number] = str(error)
        if effort.ends_step(4):
            yield
    for index, why in (yield from station.proxy.detect_in_steps(detections, name, time)).items():
        refused[numbers[index]] = f"objects[{numbers[index]}] was refused: {why}"
    listed = [
        {"index": number, "track": _track_of(_plain(objects[number])), "error": refused[number]}
        for number in sorted(refused)[:_MAX_LISTED]
    ]
    if refused and (sensor := station.proxy.sensors.by_name.get(name)):
        sensor.refused += len(refused)
        sensor.last_refusal = refused[min(refused)]
    return {"accepted": len(objects) - len(refused), "refused": listed}


def _with_null_for_nan(body: bytes) -> Steps[bytes]:
    """Python writes a tracker's unknown value as NaN, which is not JSON and would lose the whole batch."""
    if b"NaN" not in body and b"Infinity" not in body:
        return body
    mended, effort = bytearray(), Effort()
    copied = 0
    for found in _TOKEN.finditer(body):
        if found[1]:
            mended += body[copied : found.start(1)] + b"null"
            copied = found.end()
        if effort.ends_step(1 + (found.end() - found.start()) / 100):
            yield
    mended += body[copied:]
    yield
    return bytes(mended)


def _plain(text: Raw) -> Any:
    """Return an object's JSON as plain values, or None if that cannot be done quickly."""
    try:
        return parse_json(bytes(text)) if len(text) <= _MAX_VALUE else None
    except ValueError:
        return None


def _sensor_name(batch: Fields, default: str) -> str:
    name = batch.get("sensor", default)
    if type(name) not in (str, int) or not 0 < len(str(name)) <= MAX_SENSOR_NAME:
        raise ValueError(f"sensor must be a name of 1 to {MAX_SENSOR_NAME} characters, not {shown(name)}")
    return str(name)


def _are_in_metres(objects: list[Raw], effort: Effort) -> Steps[bool]:
    for text in objects:
        if not isinstance(given := _plain(text), dict) or given.get("x") is None:
            return False
        if effort.ends_step(2 + len(text) / 50):
            yield
    return True


def _surveyed(sensors: tuple[SensorConfig, ...], name: str) -> SensorConfig | None:
    if name == DEFAULT_SENSOR and len(sensors) == 1:
        return sensors[0]
    return next((sensor for sensor in sensors if sensor.name == name), None)


def _track_of(given: Any) -> int | str | None:
    track = given.get("track") if isinstance(given, dict) else None
    return track if type(track) is int or (isinstance(track, str) and len(track) <= MAX_TRACK_NAME) else None


def _read_object(text: Raw, number: int, sensor: SensorConfig | None, effort: Effort) -> Detection:
    if len(text) > _MAX_VALUE:
        raise ValueError(f"objects[{number}] is longer than {_MAX_VALUE} octets")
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
        if (track := _track_of({"track": fields["track"]})) is None:
            raise fields.wrong("track", f"an integer, or a string of at most {MAX_TRACK_NAME} characters")
        values["track"] = track
    return _Object(**values)


def _east_and_north(sensor: SensorConfig, forward: float, left: float) -> tuple[float, float]:
    sine, cosine = math.sin(math.radians(sensor.heading)), math.cos(math.radians(sensor.heading))
    return forward * sine - left * cosine, forward * cosine + left * sine
