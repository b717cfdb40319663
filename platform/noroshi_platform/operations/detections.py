"""Hands a sensor's batch of objects to a roadside unit, whether it came by HTTP, WebSocket or MQTT."""

import asyncio
from typing import NamedTuple
from weakref import WeakValueDictionary

from msgspec import Raw

from noroshi.config import MAX_SENSOR_NAME, SensorConfig
from noroshi.runtime.spelling import suggestion
from noroshi.runtime.steps import Effort, Steps, finish
from noroshi.station import NOT_ROADSIDE
from noroshi_platform.daemon.host import Host
from noroshi_platform.operations.base import Call, Operation, RefusalError, WithStatus
from noroshi_platform.operations.detected_object import is_in_metres, read_object, track_of
from noroshi_platform.operations.parsing import age_of, mismatch, parse, parse_in_steps
from noroshi_platform.schema.answers import BatchAnswer, BatchRefusal, RefusedDetection
from noroshi_platform.schema.requests.detections import (
    DEFAULT_SENSOR,
    MAX_AGE,
    MAX_BATCH_OCTETS,
    SENSOR_WORDS,
    Batch,
    SensorQuery,
)

_MAX_LISTED = 100  # refused objects
_VEHICLE = {409: "The station is not a roadside unit."}
# One for each sensor that has a batch under way, by its station and its name.
_locks: WeakValueDictionary[tuple[Host, str], asyncio.Lock] = WeakValueDictionary()


class _Delivery(NamedTuple):
    """A batch whose sensor and time are settled, and whose objects are not read yet."""

    objects: list[Raw]
    sensor: str
    time: float  # when the sensor saw them, on the station's clock


async def detect(call: Call[Batch, SensorQuery]) -> BatchAnswer | WithStatus:
    """Take a batch, and say what became of its objects. It is refused if none of them could be used."""
    answer = await _take_in_slices(call.host, call.body, call.query.sensor, call.arrived)
    if answer.refused and not answer.accepted:
        refusal = BatchRefusal(error=answer.refused[0].error, reason=None, refused=tuple(answer.refused))
        return WithStatus(400, refusal)
    return answer


def check_roadside(host: Host) -> None:
    """Raise RefusalError in a vehicle."""
    if host.station.proxy is None:
        raise RefusalError(409, NOT_ROADSIDE)


def deliver(host: Host, body: bytes, default_sensor: str = DEFAULT_SENSOR) -> BatchAnswer:
    """Hand a batch's JSON to the station at once. Raises ValueError if the batch as a whole is wrong."""
    with host.acting() as now:
        return finish(_take(host, _settled(host, parse(Batch, body), default_sensor, now)))


async def deliver_in_slices(host: Host, body: bytes, default_sensor: str, arrived: float) -> BatchAnswer:
    """Do as `deliver`, while the station goes on. `arrived` is on the station's clock."""
    batch = await host.in_slices(parse_in_steps(Batch, body), "sensors")
    return await _take_in_slices(host, batch, default_sensor, arrived)


async def _take_in_slices(host: Host, batch: Batch, default_sensor: str, arrived: float) -> BatchAnswer:
    delivery = _settled(host, batch, default_sensor, arrived)
    async with _locks.setdefault((host, delivery.sensor), asyncio.Lock()):
        return await host.in_slices(_take(host, delivery), "sensors")


def _settled(host: Host, batch: Batch, default_sensor: str, arrived: float) -> _Delivery:
    station = host.station
    if station.proxy is None:
        raise ValueError(NOT_ROADSIDE)
    name = default_sensor if batch.sensor is None else str(batch.sensor)
    if not 0 < len(name) <= MAX_SENSOR_NAME:
        raise mismatch(("sensor",), SENSOR_WORDS, name)
    age = age_of(batch.time, station.ego.clock.utc(arrived), MAX_AGE, "sensor")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    return _Delivery(batch.objects, surveyed.name if surveyed else name, arrived - age)


def _take(host: Host, delivery: _Delivery) -> Steps[BatchAnswer]:
    """Read the objects and give them to the proxy. A malformed one is refused, and the rest are kept."""
    objects, name, time = delivery
    station = host.station
    effort = Effort()
    assert station.proxy is not None
    if (waited := host.now() - time) > max(MAX_AGE, station.config.proxy.timeout):
        raise ValueError(f"the batch was {waited:.1f} s old in its turn; send fewer or smaller batches")
    surveyed = _surveyed(station.config.proxy.sensors, name)
    listed_names = [each.name for each in station.config.proxy.sensors]
    if listed_names and not surveyed and objects and (yield from _are_in_metres(objects, effort)):
        hint = suggestion(name, listed_names) or f"; it lists {', '.join(listed_names)}"
        raise ValueError(f"x and y need a surveyed sensor, and the config has no {name!r}{hint}")
    detections = []
    numbers = []  # the index in the batch of each of the detections
    refused = {}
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
        RefusedDetection(index=number, track=track_of(objects[number]), error=refused[number])
        for number in sorted(refused)[:_MAX_LISTED]
    ]
    if refused and (sensor := station.proxy.sensors.by_name.get(name)):
        sensor.refused += len(refused)
        sensor.last_refusal = refused[min(refused)]
    return BatchAnswer(accepted=len(objects) - len(refused), refused=listed)


def _are_in_metres(objects: list[Raw], effort: Effort) -> Steps[bool]:
    for text in objects:
        if not is_in_metres(text):
            return False
        if effort.ends_step(2 + len(text) / 50):
            yield
    return True


def _surveyed(sensors: tuple[SensorConfig, ...], name: str) -> SensorConfig | None:
    """Return the config's sensor of that name. If it lists only one, batches need not name it."""
    if name == DEFAULT_SENSOR and len(sensors) == 1:
        return sensors[0]
    return next((sensor for sensor in sensors if sensor.name == name), None)


OPERATIONS = (
    Operation(
        name="detect",
        route="POST /v1/detections",
        summary="Give a roadside unit all that a sensor sees",
        handler=detect,
        precondition=lambda call: check_roadside(call.host),
        body=Batch,
        query=SensorQuery,
        answer=BatchAnswer,
        statuses=_VEHICLE,
        refusal=BatchRefusal,
        max_body=MAX_BATCH_OCTETS,
        lane="sensors",
    ),
    Operation(
        name="stream_detections",
        route="GET /v1/detections",
        summary="A WebSocket that takes a batch in each message, and answers only refusals",
        query=SensorQuery,
        statuses=_VEHICLE,
        messages=Batch,
    ),
)
