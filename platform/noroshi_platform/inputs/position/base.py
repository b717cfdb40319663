"""The interface of a position source."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from noroshi.vehicle.ego import Fix

Report = Callable[[Fix | None], None]
# A report that waited longer than this to be read is dropped, since the station takes each as true now.
MAX_FIX_WAIT = 1.0  # seconds


class PositionSource(ABC):
    """A source of the station's own fixes. `problem` says why it gives none, if that is known."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None

    @abstractmethod
    async def run(self, report: Report) -> None:
        """Report each fix, and None when there is none, until cancelled or at an end."""
