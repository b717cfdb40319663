"""The answer to GET /v1/town."""

from msgspec import field

from noroshi_platform.schema.base import Point, Shape


class TownStation(Point, frozen=True):
    """A station where it really is. `sensor_range` is null in a vehicle."""

    station_id: int
    station_type: str
    heading: float | None
    radios: list[str]
    sensor_range: float | None


class Unequipped(Point, frozen=True):
    """A road user with no radio."""

    id: int
    station_type: str
    heading: float | None


class Hop(Shape, frozen=True):
    """One reception of a warning, between two station IDs. The originator's frame is hop 1."""

    sender: int = field(name="from")
    to: int
    hop: int


class Wave(Shape, frozen=True):
    """How one packet of a warning spread from station to station."""

    hazard: str
    hops: list[Hop]


class Town(Shape, frozen=True):
    """What is really there in the demo, whoever knows of it."""

    generated: bool
    featured: int
    stations: list[TownStation]
    unequipped: list[Unequipped]
    waves: list[Wave]
