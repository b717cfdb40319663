"""A sensor's batch of objects as JSON, whether it came by HTTP, WebSocket or MQTT."""

import asyncio
import codecs
import re
from typing import Annotated, Any
from weakref import WeakValueDictionary

import msgspec
from msgspec import Meta, Raw, Struct

from noroshi.config import MAX_SENSOR_NAME, SensorConfig
from noroshi.runtime.spelling import suggestion
from noroshi.runtime.steps import Effort, Steps, finish
from noroshi.station import NOT_ROADSIDE
from noroshi_platform.daemon.host import Host
from noroshi_platform.operations.detected_object import (
    KINDS,
    MAX_METRES,
    MAX_TRACK_NAME,
    MAX_VALUE,
    read_object,
    track_of,
)
from noroshi_platform.operations.fields import Fields, parse_json, shown
from noroshi_platform.schema.base import Json
from noroshi_platform.system.pacing import in_slices

__all__ = [
    "DEFAULT_SENSOR",
    "KINDS",
    "MAX_BATCH",
    "MAX_BATCH_OCTETS",
    "MAX_METRES",
    "MAX_TRACK_NAME",
    "deliver",
    "deliver_in_slices",
]

MAX_BATCH_OCTETS = 2 * 1024 * 1024
MAX_BATCH = 10_000
MAX_AGE = 1.0
DEFAULT_SENSOR = "default"
_MAX_LISTED = 100
_MAX_ERROR = 200  # characters
_BATCH_FIELDS = ("objects", "sensor", "time")
# Up to the end of a string, or of a number that is not finite, or else a short way.
_TOKEN = re.compile(rb'[^"NI-]{0,4096}+(?:"(?:[^"\\]++|\\.)*+"?|(NaN|-?Infinity)|.|$)', re.DOTALL)


class _Batch(Struct, forbid_unknown_fields=True):
    """A batch whose objects are not read yet."""

    objects: Annotated[list[Raw], Meta(max_length=MAX_BATCH)]
    sensor: int | str | None = None
    time: float | str | None = None


_BATCH = msgspec.json.Decoder(_Batch)
# One for each sensor that has a batch under way, by its station and its name.
_locks: WeakValueDictionary[tuple[Host, str], asyncio.Lock] = WeakValueDictionary()


def deliver(host: Host, body: bytes, default_sensor: str = DEFAULT_SENSOR) -> Json:
    """Hand a batch to the station, and say what became of it. Raises ValueError if none of it can be used."""
    host.station.advance(host.now())
    reply = finish(_deliver(host, *finish(_open(host, body, default_sensor, host.now()))))
    host.pump()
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
    if len(body) > MAX_VALUE:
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
    if len(body) <= MAX_VALUE:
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
    if (waited := host.now() - time) > max(MAX_AGE, station.config.proxy.timeout):
        raise ValueError(f"the batch was {waited:.1f} s old in its turn; send fewer or smaller batches")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    listed_names = [each.name for each in station.config.proxy.sensors]
    if listed_names and not surveyed and objects and (yield from _are_in_metres(objects, effort)):
        hint = suggestion(name, listed_names) or f"; it lists {', '.join(listed_names)}"
        raise ValueError(f"x and y need a surveyed sensor, and the config has no {name!r}{hint}")
    detections, numbers, refused = [], [], {}
    for number, each in enumerate(objects):
        try:
            detections.append(read_object(each, number, surveyed, effort))
            numbers.append(number)
        except ValueError as error:
            refused[number] = str(error)
        if effort.ends_step(4):
            yield
    for index, why in (yield from station.proxy.detect_in_steps(detections, name, time)).items():
        refused[numbers[index]] = f"objects[{numbers[index]}] was refused: {why}"
    listed = [
        {"index": number, "track": track_of(_plain(objects[number])), "error": refused[number]}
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
        return parse_json(bytes(text)) if len(text) <= MAX_VALUE else None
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
