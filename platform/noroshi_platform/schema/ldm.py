"""The entries of the API's lists."""

from datetime import datetime
from typing import Any

from noroshi_platform.schema.base import Placed, Point, Shape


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


class LastMessage(Shape, frozen=True):
    type: str
    values: dict[str, Any] | None


class ObjectDetail(MovingObject, frozen=True):
    """A road user, and the last message that gave its position."""

    message: LastMessage | None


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


class Sector(Shape, frozen=True):
    """A slice of a circle: `angle` degrees wide, centred on the bearing `direction` from its apex."""

    apex: Point
    direction: float
    angle: float
    distance: float


class Hazard(Placed, frozen=True):
    """A warning. `distance`, `bearing`, `ahead` and `in_sector` are from this station, now.

    Of this station's own: `on_air` is when this version last left a radio, `unsent` why its last copy did
    not, and `stored` whether it will survive a restart.
    """

    id: str
    kind: str | None
    station_id: int
    own: bool
    cause: str | None
    cause_code: int | None
    sub_cause_code: int | None
    urgency: int
    heading: float | None
    speed: float | None
    sector: Sector | None
    distance: float | None
    bearing: float | None
    ahead: bool | None
    in_sector: bool | None
    termination: str | None
    detected: datetime | None
    age: float
    expires_in: float
    trust: str
    on_air: datetime | None = None
    stored: bool = False
    waiting_for: str | None = None
    unsent: str | None = None


class SignalGroup(Shape, frozen=True):
    group: int
    state: str
    min_remaining: float | None
    likely_remaining: float | None
    max_remaining: float | None


class Signal(Placed, frozen=True):
    """The phases at the junction `id`."""

    id: str
    groups: list[SignalGroup]
    age: float
    trust: str
    status: tuple[str, ...] = ()


class Link(Shape, frozen=True):
    """The current speed along a stretch of road. It is a lower bound if `or_faster`."""

    id: str
    start: Point
    end: Point
    speed: float
    or_faster: bool
    age: float
    records: int
    on_map: bool
    name: str | None
    length: float
    speed_limit: float | None
    points: list[Point]
    trust: str | None = None


class LaneConnection(Shape, frozen=True):
    lane: int
    signal_group: int | None


class Lane(Shape, frozen=True):
    id: int
    kind: str
    ingress: bool
    egress: bool
    points: list[Point]
    connections: list[LaneConnection]


class Junction(Placed, frozen=True):
    """A junction from the road map, or from a MAPEM, which gives its lanes."""

    id: str
    source: str
    osm_id: int | None
    name: str | None
    arms: int | None
    signalled: bool
    lanes: list[Lane]
    speed_limit: float | None
    trust: str | None


class Road(Shape, frozen=True):
    id: int
    kind: str
    name: str | None
    points: list[Point]
    oneway: bool
    speed_limit: float | None


class Sign(Point, frozen=True):
    id: int
    kind: str
    name: str | None
