"""What layers 1 and 3 learn from the air: junction layouts, signal states and hazards."""

from dataclasses import dataclass
from typing import NamedTuple

from msgspec import Struct

from noroshi.geo import Area, Position, Sector
from noroshi.ldm.roads import Junction
from noroshi.ldm.table import Entry
from noroshi.messages.denm import Denm, HazardKind
from noroshi.messages.mapem import Intersection, IntersectionId
from noroshi.wire.envelope import Trust


@dataclass(slots=True, kw_only=True, eq=False)
class JunctionLayout(Entry):
    intersection: Intersection
    junction: Junction | None  # the road map's junction that it fills in
    trust: Trust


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
    trust: Trust


class HazardId(NamedTuple):
    originator: int
    sequence: int

    def __str__(self) -> str:
        return f"{self.originator}-{self.sequence}"


@dataclass(slots=True, kw_only=True, eq=False)
class Hazard(Entry):
    key: HazardId
    denm: Denm
    payload: bytes
    kind: HazardKind | None
    urgency: int
    sector: Sector | None
    area: Area | None  # None if it cannot be sent on
    own: bool = False
    trust: Trust = "unsigned"

    def concerns(self, position: Position, margin: float = 0.0) -> bool:
        """Whether that lies in its sector, if it has one."""
        return self.sector is None or self.sector.locate(position)[2] <= margin

    @property
    def shown(self) -> bool:
        """An ended warning stays stored, so that a late copy cannot bring it back."""
        return self.denm.termination is None
