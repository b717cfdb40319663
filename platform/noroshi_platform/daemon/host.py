"""What the API needs from whatever is running a station: the daemon, a replay or the demo."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

from noroshi.events import Event
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.station import Station


class Host(Protocol):
    station: Station
    listeners: list[Callable[[Event], None]]

    def now(self) -> float:
        """The station's clock."""

    def send(self, request: SendRequest) -> Outcome:
        """Raises DropError if the packet neither left nor is waiting to."""

    def flush(self) -> object:
        """Carry out what the station asked for during a direct call to it."""

    async def hazards_saved(self) -> bool:
        """Waits until the station's lasting warnings are on a disk, and says whether they are."""

    def describe(self) -> dict[str, Any]:
        """`radios`, `position_source`, `can` and `recording` for the status."""


class Town(Protocol):
    """Stations that run in one process, and whose true surroundings are known."""

    @property
    def hosts(self) -> Mapping[int, Host]:
        """By station ID."""

    def view(self) -> dict[str, Any]:
        """The answer to GET /v1/town."""


@runtime_checkable
class Resident(Host, Protocol):
    """A station of the demo. Its API leads to those of all the others."""

    @property
    def town(self) -> Town: ...
