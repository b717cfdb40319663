"""What layers 1 and 3 learn from the air: junction layouts and signal states."""

from dataclasses import dataclass

from msgspec import Struct

from noroshi.ldm.roads import Junction
from noroshi.ldm.table import Entry
from noroshi.messages.mapem import Intersection, IntersectionId


@dataclass(slots=True, kw_only=True, eq=False)
class JunctionLayout(Entry):
    intersection: Intersection
    junction: Junction | None  # the road map's junction that it fills in


class Phase(Struct, frozen=True):
    """The ends are on the station's own clock."""

    group: int
    state: str
    min_end: float | None
    likely_end: float | None
    max_end: float | None


@dataclass(slots=True, kw_only=True, eq=False)
class SignalState(Entry):
    intersection: IntersectionId
    phases: tuple[Phase, ...]
    status: tuple[str, ...] = ()  # the names of the bits that are set in the intersection's status
