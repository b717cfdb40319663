"""Checks for what a road user cannot be or do. A signature says who spoke, not that it is true."""

from typing import Literal

from noroshi.geo import Position, distance
from noroshi.messages.units import StationType

Doubt = Literal["out_of_range", "jump", "speed"]

MARKED_FOR = 10.0  # seconds for which a doubt stays on an object
_TOP_SPEED = 90.0  # m/s
_TOP_SPEEDS = {StationType.PEDESTRIAN: 12.0, StationType.BICYCLE: 30.0}  # m/s
SAFE_SPEED = min(_TOP_SPEEDS.values())  # m/s that are plausible for every type
# A receiver that comes out of a tunnel corrects itself by about this much.
_GNSS_CORRECTION = 30.0  # metres
# Messages may be held up, and then arrive together.
_DELAY = 1.0  # seconds
_SPEED_MARGIN = 10.0  # m/s
_DEGREES_A_METRE = 1 / 111_700  # degrees, at the least


def is_too_fast(station_type: StationType, speed: float) -> bool:
    """Say whether no road user of that type moves at `speed` metres a second."""
    return abs(speed) > _TOP_SPEEDS.get(station_type, _TOP_SPEED)


def is_farther(one: Position, other: Position, metres: float) -> bool:
    """Say whether two points are over `metres` apart. Most plainly are not, which is far quicker to see."""
    degrees = abs(one.lat - other.lat) + abs(one.lon - other.lon)
    return degrees > metres * _DEGREES_A_METRE and distance(one, other) > metres


def is_jump(old: Position, new: Position, seconds: float, speed: float | None) -> bool:
    """Say whether one who moved at `speed` cannot have got from `old` to `new` in `seconds`."""
    if not is_farther(old, new, _GNSS_CORRECTION):
        return False
    fastest = _TOP_SPEED if speed is None else min(_TOP_SPEED, abs(speed) + _SPEED_MARGIN * (1 + seconds / 2))
    return is_farther(old, new, _GNSS_CORRECTION + fastest * (seconds + _DELAY))
