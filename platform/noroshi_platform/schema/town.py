"""The answer to GET /v1/town."""

from msgspec import field

from noroshi_platform.schema.base import Point, Shape


class TownStation(Point, frozen=True):
    station_id: int
    station_type: str
    heading: float | None
    radios: list[str]
    sensor_range: float | None


class Unequipped(Point, frozen=True):
    id: int
    station_type: str
    heading: float | None


class Hop(Shape, frozen=True):
    sender: int = field(name="from")
    to: int
    hop: int


class Wave(Shape, frozen=True):
    hazard: str
    hops: list[Hop]


class Town(Shape, frozen=True):
    """What is really there in the demo, whoever knows of it."""

    generated: bool
    featured: int
    stations: list[TownStation]
    unequipped: list[Unequipped]
    waves: list[Wave]
