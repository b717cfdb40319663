"""Road users: the entries of GET /v1/objects and GET /v1/tracks."""

from typing import TYPE_CHECKING, Any, Self

from msgspec.structs import asdict

from noroshi_platform.schema.base import Placed, Point, Shape, enum_word, lat_lon
from noroshi_platform.schema.lazy import LazyModule

if TYPE_CHECKING:
    from noroshi.geo import Position
    from noroshi.ldm import moving_object, reported_objects
    from noroshi.services.proxy.track import Track as ProxyTrack
    from noroshi.vehicle.ego import Ego
    from noroshi_platform.schema import values
else:
    reported_objects = LazyModule("noroshi.ldm.reported_objects")
    values = LazyModule("noroshi_platform.schema.values")


class MovingObject(Placed, frozen=True):
    """A road user. `id` lasts while it is known; `predicted` is its position reckoned to now.

    It lacks a position only in the event that removes it.
    """

    id: str
    station_id: int | None
    station_type: str | None
    address: str
    speed: float | None
    heading: float | None
    age: float
    predicted: Point | None
    source: str
    trust: str
    implausible: list[str]
    radio: str | None
    rssi: float | None
    length: float | None
    width: float | None
    role: str | None
    lights: list[str] | None
    special: dict[str, Any] | None

    @staticmethod
    def of(entry: "moving_object.MovingObject", now: float, ego: "Ego") -> "MovingObject":
        """Build it from an entry of the LDM."""
        lat, lon = lat_lon(entry.position)
        predicted = entry.position_at(now)
        station_type = entry.station_type
        body = (
            entry.report if isinstance(entry, reported_objects.ReportedObject) else entry.cam or entry.basic
        )
        role, lights = _role_and_lights(entry)
        return MovingObject(
            lat=lat,
            lon=lon,
            id=entry.key.hex(),
            station_id=entry.station_id,
            station_type=None if station_type is None else enum_word(station_type),
            address=entry.address.hex(),
            speed=entry.speed,
            heading=entry.heading,
            age=round(now - entry.located, 3),
            predicted=Point.at(predicted) if predicted else None,
            source=entry.source,
            trust=entry.trust,
            implausible=list(entry.implausible(now)),
            radio=entry.radio,
            rssi=entry.rssi,
            length=body.length if body else None,
            width=body.width if body else None,
            role=role,
            lights=lights,
            special=values.json_value(entry.special),
        )


def _role_and_lights(entry: "moving_object.MovingObject") -> tuple[str | None, list[str] | None]:
    """Return a vehicle's role and lights, from a CAM's low-frequency container or else a basic message."""
    if entry.low_frequency is not None:
        return entry.low_frequency.role, list(entry.low_frequency.lights)
    if entry.basic is None:
        return None, None
    status = entry.basic.status
    if status is None or (status.headlights is None and status.indicators is None):
        return entry.basic.role, None
    return entry.basic.role, [*(status.headlights or ()), *(status.indicators or ())]


class LastMessage(Shape, frozen=True):
    """The message that an object's position came from, with its `values` in SI units."""

    type: str
    values: dict[str, Any] | None

    @classmethod
    def of(cls, entry: "moving_object.MovingObject") -> Self | None:
        """Build it from an entry of the LDM, or return None if the entry has kept no message."""
        if isinstance(entry, reported_objects.ReportedObject):
            fields = {name: values.json_value(value) for name, value in entry.report._asdict().items()}
            del fields["located"]
            number = fields.pop("number")
            if entry.source == "proxy":
                return cls("cam", {"station_id": number, **fields})
            return cls("cpm", {"id": number, **fields})
        if entry.source != "beacon":
            return cls(entry.source, values.json_value(getattr(entry, entry.source)))
        if entry.vector is None:
            return None
        return cls("beacon", values.json_value(entry.vector) | {"address": entry.vector.address.hex()})


class ObjectDetail(MovingObject, frozen=True):
    """A road user, and the last message that gave its position."""

    message: LastMessage | None

    @staticmethod
    def of(entry: "moving_object.MovingObject", now: float, ego: "Ego") -> "ObjectDetail":
        """Build it from an entry of the LDM."""
        return ObjectDetail(**asdict(MovingObject.of(entry, now, ego)), message=LastMessage.of(entry))


class Track(Point, frozen=True):
    """What a roadside unit tracks. Its own sensors see it if `own`, and it speaks for it if `proxied`."""

    station_id: int
    station_type: str
    speed: float | None
    heading: float | None
    age: float
    predicted: Point
    own: bool
    proxied: bool

    @classmethod
    def of(cls, track: "ProxyTrack", now: float, position: "Position", predicted: "Position") -> Self:
        """Build it from a track, with where that was last seen and where it is reckoned to be now."""
        lat, lon = lat_lon(position)
        return cls(
            lat=lat,
            lon=lon,
            station_id=track.station_id,
            station_type=enum_word(track.kind),
            speed=track.state.speed,
            heading=track.state.heading,
            age=round(max(0.0, now - track.state.time), 3),
            predicted=Point.at(predicted),
            own=track.filter is not None,
            proxied=track.is_proxied(now),
        )
