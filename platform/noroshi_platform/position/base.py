"""The interface of a position source."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from noroshi.ego import Fix

Report = Callable[[Fix | None], None]


class PositionSource(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None

    @abstractmethod
    async def run(self, report: Report) -> None:
        """Report each fix, and None when there is none, until cancelled or at an end."""
