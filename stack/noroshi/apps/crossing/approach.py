"""The junction that a vehicle is driving towards, and those of its arms that cross the vehicle's road."""

import math
from typing import NamedTuple

from noroshi.apps.crossing.areas import ARM_LENGTH, ARM_WIDTH
from noroshi.apps.crossing.risk import Course
from noroshi.toolkit import Ldm, Position, along_and_across, bearing, distance, signed_angle

# Allows for a gentle bend, and for the error of a heading.
_SPREAD = math.tan(math.radians(5))  # metres aside for each metre ahead
# An arm within this many degrees of the vehicle's own line is its own road.
_SAME_ROAD = 30.0  # degrees
_SAME_ARM = 20.0  # degrees within which bearings are one arm
_MAX_ARMS = 6  # crossing arms


class Approach(NamedTuple):
    """A junction ahead, and the arms from which crossing traffic comes."""

    junction: Position
    crossing_arms: tuple[float, ...]  # bearings from the junction


def is_near_junction(ldm: Ldm, here: Position) -> bool:
    """Return whether a junction lies within `ARM_LENGTH`, in any direction."""
    return any(distance(here, junction) <= ARM_LENGTH for junction, _ in ldm.junctions_near(here, ARM_LENGTH))


def find_approach(ldm: Ldm, course: Course, current: Approach | None) -> Approach | None:
    """Return the approach to the nearest junction ahead that has crossing arms, or None.

    The current approach is kept while it holds, so that its areas do not waver.
    """
    for junction, lane_ends in ldm.junctions_near(course.position, ARM_LENGTH):
        along, across = along_and_across(course.position, course.heading, junction)
        if not (0 < along <= ARM_LENGTH and abs(across) <= ARM_WIDTH / 2 + along * _SPREAD):
            continue
        if current is not None and current.junction == junction:
            return current
        bearings = [bearing(junction, end) for end in lane_ends] or ldm.roads.arm_bearings(junction)
        if arms := _crossing_arms(bearings, course.heading):
            return Approach(junction, arms)
    return None


def _crossing_arms(bearings: list[float], heading: float) -> tuple[float, ...]:
    """Return the bearing of each arm that crosses `heading`. With none known, assume a crossroads."""
    if not bearings:
        return (heading + 90) % 360, (heading - 90) % 360
    turns = [abs(signed_angle(each - heading)) for each in bearings]
    if max(turns) < 180 - _SAME_ROAD:
        return ()  # No road leads there from this side.
    arms: list[list[float]] = []
    for each, turn in zip(bearings, turns, strict=True):
        if _SAME_ROAD < turn < 180 - _SAME_ROAD:
            arm = next((arm for arm in arms if abs(signed_angle(each - arm[0])) < _SAME_ARM), None)
            if arm is None:
                arms.append([each])
            else:
                arm.append(arm[0] + signed_angle(each - arm[0]))
    return tuple(sum(arm) / len(arm) % 360 for arm in arms[:_MAX_ARMS])
