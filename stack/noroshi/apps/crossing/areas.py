"""The areas that a crossing state is sent to."""

import itertools
import math

from noroshi.toolkit import Area, Position, along_and_across, bearing, travelled

ARM_LENGTH = 200.0  # metres
ARM_WIDTH = 20.0  # metres


def arm_area(junction: Position, direction: float) -> Area:
    """Return the rectangle over the arm that leaves a junction on the bearing `direction`."""
    centre = travelled(junction, direction, ARM_LENGTH / 2)
    return Area("rectangle", centre, ARM_LENGTH / 2, ARM_WIDTH / 2, round(direction) % 360)


def enclosing_area(junction: Position, directions: tuple[float, ...]) -> Area:
    """Return the smallest rectangle over all the arms.

    It lies along one of them, or along the line from one arm's tip to another's.
    """
    tips = [travelled(junction, direction, ARM_LENGTH) for direction in directions]
    corners = [
        travelled(end, direction + side, ARM_WIDTH / 2)
        for tip, direction in zip(tips, directions, strict=True)
        for end in (junction, tip)
        for side in (-90, 90)
    ]
    axes = [*directions, *itertools.starmap(bearing, itertools.combinations(tips, 2))]
    # The header holds whole degrees.
    return min((_box(junction, round(axis) % 360, corners) for axis in axes), key=lambda area: area.size)


def _box(origin: Position, axis: float, points: list[Position]) -> Area:
    """Return the smallest rectangle around `points` that lies along the bearing `axis`."""
    along, across = zip(*(along_and_across(origin, axis, point) for point in points), strict=True)
    centre = travelled(origin, axis, (min(along) + max(along)) / 2)
    centre = travelled(centre, axis + 90, (min(across) + max(across)) / 2)
    a, b = (math.ceil((max(side) - min(side)) / 2 - 0.01) for side in (along, across))
    return Area("rectangle", centre, a, b, axis)
