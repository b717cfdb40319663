"""The Collective Perception Message (TS 103 324) as typed values. None means unavailable."""

from msgspec import Struct

from noroshi.geo import Position
from noroshi.messages.units import StationType


class PerceivedObject(Struct, frozen=True):
    id: int | None  # 0 to 65,535, and unique only among one sender's objects
    position: Position | None  # of its centre
    measured: float = 0.0  # seconds after the message's reference time, so usually negative
    speed: float | None = None
    heading: float | None = None
    station_type: StationType = StationType.UNKNOWN
    accuracy: float | None = None  # metres, 95%, along the worse of the two axes
    length: float | None = None
    width: float | None = None
    age: float | None = None  # seconds since it was first seen; 1.5 stands for any longer time


class Cpm(Struct, frozen=True):
    station_id: int
    reference_time: float  # Unix time
    position: Position | None
    roadside: bool
    objects: tuple[PerceivedObject, ...]
