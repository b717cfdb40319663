"""Layer 3: hazard warnings, this station's own and those that it has heard."""

from dataclasses import dataclass
from typing import NamedTuple

from noroshi.geo import Area, Position, Sector
from noroshi.ldm.table import Entry
from noroshi.messages.denm import Denm, HazardKind


class HazardId(NamedTuple):
    """A DENM's action ID."""

    originator: int
    sequence: int

    def __str__(self) -> str:
        return f"{self.originator}-{self.sequence}"


@dataclass(slots=True, kw_only=True, eq=False)
class Hazard(Entry):
    """The latest version of one warning."""

    key: HazardId
    denm: Denm
    payload: bytes
    kind: HazardKind | None
    urgency: int
    sector: Sector | None
    area: Area | None  # None if it cannot be sent on

    def concerns(self, position: Position, margin: float = 0.0) -> bool:
        """Whether that lies in its sector, if it has one."""
        return self.sector is None or self.sector.locate(position)[2] <= margin

    @property
    def shown(self) -> bool:
        """An ended warning stays stored, so that a late copy cannot bring it back."""
        return self.denm.termination is None
