"""The features of a road map: roads, junctions and signs."""

from msgspec import Struct

from noroshi.geo import Position


class Road(Struct, frozen=True):
    """A way of the map, as a line through its points."""

    id: int
    kind: str
    points: tuple[Position, ...]
    name: str | None = None
    oneway: bool = False  # in the order of its points
    speed_limit: float | None = None  # m/s


class Junction(Struct, frozen=True):
    """A point of the map at which roads meet."""

    id: int
    position: Position
    arms: int  # how many ways lead from it
    signalled: bool = False  # it has traffic lights
    name: str | None = None


class Sign(Struct, frozen=True):
    """A road sign of the map."""

    id: int
    position: Position
    kind: str
    name: str | None = None
