"""A sensor's batch of objects, for /v1/detections and the sensors' MQTT topic."""

from typing import Annotated, Any, ClassVar

from msgspec import Meta, Raw

from noroshi.config import MAX_SENSOR_NAME
from noroshi.messages.units import StationType
from noroshi.services.proxy.sensors import MAX_SPEED
from noroshi_platform.schema.requests.base import (
    MOMENT_WORDS,
    Latitude,
    Longitude,
    Request,
    about,
    between,
    one_of,
)

MAX_BATCH = 10_000  # objects
MAX_BATCH_OCTETS = 2 * 1024 * 1024  # octets
MAX_AGE = 1.0  # seconds
MAX_TRACK_NAME = 128  # characters
MAX_OFFSET = 10_000  # metres
DEFAULT_SENSOR = "default"
SENSOR_WORDS = f"a name of 1 to {MAX_SENSOR_NAME} characters"
KINDS = {
    "car": StationType.CAR,
    "truck": StationType.HEAVY_TRUCK,
    "bus": StationType.BUS,
    "motorcycle": StationType.MOTORCYCLE,
    "bicycle": StationType.BICYCLE,
    "pedestrian": StationType.PEDESTRIAN,
    "unknown": StationType.UNKNOWN,
}

_Kind: Any = one_of(KINDS)
_Offset = Annotated[float, between(-MAX_OFFSET, MAX_OFFSET)]
_Velocity = Annotated[float, between(-MAX_SPEED, MAX_SPEED)]
_Track = Annotated[
    int | Annotated[str, Meta(max_length=MAX_TRACK_NAME)],
    about("The sensor's own name for it. Without one, the unit follows objects by position."),
]
_X = "In place of `lat` and `lon`: forward of a surveyed sensor"
_SPEED = "Without it and `heading`, the unit works them out"
_VX = "In place of `speed` and `heading`, with `x` and `y`"


class Detection(Request, frozen=True, kw_only=True):
    """One object, in degrees, or in metres forward and to the left of a surveyed sensor."""

    schema_rules: ClassVar[dict[str, Any]] = {
        "oneOf": [{"required": ["lat", "lon"]}, {"required": ["x", "y"]}]
    }

    lat: Annotated[Latitude, about("With `lon`, within 50 km of the unit")] | None = None
    lon: Annotated[Longitude, about("With `lat`")] | None = None
    x: Annotated[_Offset, about(_X, unit="metres")] | None = None
    y: Annotated[_Offset, about("To its left", unit="metres")] | None = None
    track: _Track | None = None
    speed: Annotated[float, between(0, MAX_SPEED), about(_SPEED, unit="m/s")] | None = None
    heading: Annotated[float, between(-360, 360), about("Clockwise from north", unit="degrees")] | None = None
    vx: Annotated[_Velocity, about(_VX, unit="m/s")] | None = None
    vy: Annotated[_Velocity, about("With `vx`", unit="m/s")] | None = None
    kind: Annotated[_Kind, about("By default `unknown`")] | None = None


_Objects = Annotated[
    list[Raw],
    # Each is read by itself, so that a malformed one does not lose the rest.
    Meta(max_length=MAX_BATCH, description="All that the sensor sees", extra={"each": Detection}),
]
_Sensor = Annotated[
    int | Annotated[str, Meta(min_length=1, max_length=MAX_SENSOR_NAME)],
    about(
        f"Otherwise it is `?sensor=NAME`, the part of the topic after the unit's own, or `{DEFAULT_SENSOR}`",
        wanted=SENSOR_WORDS,
    ),
]
_SEEN_AT = f"When they were seen, within {MAX_AGE:g} s of the station's clock. Otherwise it is now."


class Batch(Request, frozen=True, kw_only=True):
    """All that one sensor sees at one time."""

    # Python writes a tracker's unknown value as NaN, which is not JSON and would lose the whole batch.
    nan_is_null: ClassVar[bool] = True

    objects: _Objects
    sensor: _Sensor | None = None
    time: Annotated[float | str, about(_SEEN_AT, wanted=MOMENT_WORDS)] | None = None


class SensorQuery(Request, frozen=True, kw_only=True):
    """The sensor of those batches that name none."""

    sensor: Annotated[
        str, about("For batches that name none", wanted=SENSOR_WORDS, minLength=1, maxLength=MAX_SENSOR_NAME)
    ] = DEFAULT_SENSOR
