"""People who step out from between the houses, cross the street and go out of sight again."""

from collections.abc import Iterator

from noroshi.ldm.road_links import RoadLink
from noroshi.messages.units import StationType
from noroshi_tools.demo.district import heading_on, point_on

_TURNS_BACK = 24.0  # metres from the middle of the street
_OUT_OF_SIGHT = 14.0  # metres from the middle of the street
_KERB = 7.0  # metres from the middle of the street
_FROM_JUNCTION = 45.0  # metres
_ROOM_LEFT = 7.0  # metres at which cars stop short


class Pedestrian:
    """A person with no radio, who crosses one street back and forth."""

    kind = StationType.PEDESTRIAN
    speed = 1.4  # m/s

    def __init__(self, approach: RoadLink, head_start: float) -> None:
        """Cross `approach` short of its end, having already walked for `head_start` seconds."""
        self._link = approach
        self._along = max(approach.length / 2, approach.length - _FROM_JUNCTION)
        self._walked = 0.0
        self.step(head_start)

    def step(self, seconds: float) -> None:
        """Walk on for so many seconds."""
        self._walked = (self._walked + self.speed * seconds) % (4 * _TURNS_BACK)
        self._left = abs(self._walked - 2 * _TURNS_BACK) - _TURNS_BACK
        self.position = point_on(self._link, self._along, self._left)
        turn = 90 if self._walked < 2 * _TURNS_BACK else -90
        self.heading = (heading_on(self._link, self._along) + turn) % 360

    @property
    def hidden(self) -> bool:
        """Whether the person is between the houses, where no sensor sees them."""
        return abs(self._left) > _OUT_OF_SIGHT

    def stops(self) -> Iterator[tuple[RoadLink, float]]:
        """Yield where cars must wait while the person is on the road: a link, and metres along it."""
        if abs(self._left) < _KERB:
            yield self._link, self._along - _ROOM_LEFT
            if (back := self._link.reverse) is not None:
                yield back, back.length - self._along - _ROOM_LEFT
