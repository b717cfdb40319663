"""Finds the junctions near a point, whether the road map or only a MAPEM knows them."""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from noroshi.geo import Area, Position, distance
from noroshi.ldm.intersection_entries import JunctionLayout
from noroshi.ldm.roads import RoadMap
from noroshi.ldm.table import Table

_MAX_HEARD = 8  # junctions known only from MAPEMs that are considered


class NearbyJunction(NamedTuple):
    """A junction's centre and, if only a MAPEM tells of it, the far ends of its vehicle lanes."""

    position: Position
    lane_ends: list[Position]


def junctions_near(
    roads: RoadMap, layouts: Table[JunctionLayout], here: Position, radius: float, now: float
) -> Iterator[NearbyJunction]:
    """Return the junctions nearest first. Of those that were heard, only the most trusted count."""
    if not roads.junctions and not len(layouts):
        return iter(())
    mapped = (NearbyJunction(each.position, []) for each in roads.junctions_nearest_first(here, radius))
    if not len(layouts):
        return mapped
    around = layouts.within(Area.circle(here, radius), now)
    rank = max((layout.standing.rank for layout in around), default=0)
    believed = (layout for layout in around if layout.junction is None and layout.standing.rank == rank)
    heard = (
        NearbyJunction(layout.position, _lane_ends(layout))
        for layout in itertools.islice(believed, _MAX_HEARD)
        if layout.position is not None
    )
    return heapq.merge(mapped, heard, key=lambda junction: distance(here, junction.position))


def _lane_ends(layout: JunctionLayout) -> list[Position]:
    return [lane.points[-1] for lane in layout.intersection.lanes if lane.kind == "vehicle" and lane.points]
