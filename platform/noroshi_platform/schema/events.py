"""The events of GET /v1/stream."""

from datetime import datetime
from typing import Any

from noroshi_platform.schema.base import Area, Placed, Point, Shape
from noroshi_platform.schema.ldm import Hazard, Junction, Link, MovingObject, Signal


class GeoNet(Placed, frozen=True):
    """A packet's header. The position and the address are its source's."""

    version: int
    type: str
    address: str
    timestamp: int
    sequence: int | None
    hop_limit: int
    hops_left: int
    lifetime: float
    traffic_class: int
    area: Area | None
    destination: str | None


class Security(Shape, frozen=True):
    verdict: str
    reason: str | None
    detail: str | None
    certificate: str | None
    signer: str | None
    psid: int | None
    generated: datetime | None


class Message(Placed, frozen=True):
    """`values` has its main fields in SI units, and `content` all of it in the standard's names and units."""

    type: str
    version: int
    station_id: int
    speed: float | None
    heading: float | None
    values: Any
    content: Any


class Event(Shape, frozen=True, tag_field="type"):
    time: datetime | None


class _Heard(Event, frozen=True):
    radio: str
    rssi: float | None
    source_port: int | None
    security: Security | None
    payload: str


class MessageEvent(_Heard, frozen=True, tag="message"):
    """A message of a known type. A basic message has no `geonet` or ports."""

    geonet: GeoNet | None
    port: int | None
    message: Message


class DataEvent(_Heard, frozen=True, tag="data"):
    """An application's own payload, in hex."""

    geonet: GeoNet
    port: int
    message: None


class _Change(Event, frozen=True):
    change: str


class ObjectEvent(_Change, frozen=True, tag="object"):
    object: MovingObject


class HazardEvent(_Change, frozen=True, tag="hazard"):
    hazard: Hazard


class SignalEvent(_Change, frozen=True, tag="signal"):
    signal: Signal


class JunctionEvent(_Change, frozen=True, tag="junction"):
    junction: Junction


class LinkEvent(_Change, frozen=True, tag="link"):
    link: Link


class CollisionRiskEvent(Event, frozen=True, tag="collision_risk"):
    """This vehicle is `time_to_collision` from `meeting_point`. The rest is of the other vehicle."""

    time_to_collision: float
    meeting_point: Point
    station_id: int
    lat: float
    lon: float
    speed: float
    heading: float
    distance: float
    bearing: float
    trust: str


class DropEvent(Event, frozen=True, tag="drop"):
    reason: str
    detail: str
    radio: str
    sender: str | None


class UnsentEvent(Event, frozen=True, tag="unsent"):
    reason: str
    detail: str


class PositionEvent(Event, frozen=True, tag="position"):
    """A fix was gained or, with no position, lost."""

    position: Point | None


class AddressEvent(Event, frozen=True, tag="address"):
    address: str


class PseudonymEvent(Event, frozen=True, tag="pseudonym"):
    station_id: int
    address: str


class OverflowEvent(Event, frozen=True, tag="overflow"):
    """The reader fell behind and missed `lost` events. Read the lists again."""

    lost: int


EVENTS: tuple[type[Event], ...] = (
    MessageEvent,
    DataEvent,
    ObjectEvent,
    HazardEvent,
    SignalEvent,
    JunctionEvent,
    LinkEvent,
    CollisionRiskEvent,
    DropEvent,
    UnsentEvent,
    PositionEvent,
    AddressEvent,
    PseudonymEvent,
    OverflowEvent,
)
