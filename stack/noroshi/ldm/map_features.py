"""The features of a road map: roads, junctions and signs."""

from msgspec import Struct

from noroshi.geo import Position


class Road(Struct, frozen=True):
    id: int
    kind: str
    points: tuple[Position, ...]
    name: str | None = None
    oneway: bool = False  # in the order of its points
    speed_limit: float | None = None


class Junction(Struct, frozen=True):
    id: int
    position: Position
    arms: int
    signalled: bool = False
    name: str | None = None


class Sign(Struct, frozen=True):
    id: int
    position: Position
    kind: str
    name: str | None = None
