"""The room for the path histories and protected zones in the CAMs that the LDM keeps."""

from msgspec.structs import replace

from noroshi.admission import Admission
from noroshi.ldm.moving_object import MovingObject
from noroshi.ldm.table import Agenda

# About 9 MiB: 2,000 neighbours with the 23 points that the C2C-CC profile allows.
MAX_POINTS = 48_000


class PathBudget:
    """A path takes far more memory than its object. If it has no room, the object stays without it."""

    def __init__(self, agenda: Agenda) -> None:
        self._agenda = agenda
        self._admission: Admission[MovingObject] = Admission(
            "paths", MAX_POINTS, agenda.crowding, self._relevance_of, _strip
        )
        self.release = self._admission.release

    def admit(self, entry: MovingObject) -> None:
        points = len(entry.low_frequency.path) if entry.low_frequency else 0
        points += len(entry.cam.protected_zones) if entry.cam else 0
        if not points:
            self.release(entry)
        elif not self._admission.admit(entry, entry.standing, lambda: self._relevance_of(entry), points):
            self.release(entry)
            _strip(entry)

    def _relevance_of(self, entry: MovingObject) -> float:
        return entry.relevance(self._agenda.here)


def _strip(entry: MovingObject) -> None:
    if entry.low_frequency is not None:
        entry.low_frequency = replace(entry.low_frequency, path=())
    if entry.cam is not None:
        low_frequency = entry.cam.low_frequency and entry.low_frequency
        entry.cam = replace(entry.cam, low_frequency=low_frequency, protected_zones=())
