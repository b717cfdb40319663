"""`fixed:LAT,LON`: a surveyed point, for a roadside unit or a desk."""

import unicodedata

from noroshi.geo import Position
from noroshi.vehicle.ego import Fix
from noroshi_platform.errors import UserError
from noroshi_platform.inputs.position.base import PositionSource, Report


def parse_point(text: str) -> Position:
    """Parse LAT,LON in degrees, forgiving full-width characters. Raises ValueError."""
    try:
        lat, lon = map(float, unicodedata.normalize("NFKC", text).replace("\u2212", "-").split(","))
    except ValueError:
        raise ValueError(f"{text!r} is not LAT,LON in degrees, such as 35.7056,139.7081") from None
    position = Position(lat, lon)
    if not position.valid:
        raise ValueError(f"{text!r} is not on Earth; give latitude (-90 to 90), then longitude (-180 to 180)")
    return position


class FixedPosition(PositionSource):
    """A position source that stands at one surveyed point."""

    def __init__(self, point: str) -> None:
        super().__init__(f"fixed:{point}")
        try:
            self.fix = Fix(parse_point(point), speed=0.0, surveyed=True)
        except ValueError as error:
            raise UserError(f"position fixed: {error}") from None

    async def run(self, report: Report) -> None:
        """Report the fix once, since a surveyed one does not age."""
        report(self.fix)
