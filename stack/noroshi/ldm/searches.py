"""Searches of the LDM that can be paused, for answers that may hold a whole table or a city.

Each yields what it finds, and None after work that found nothing. The LDM may change between two items.
"""

import heapq
from collections.abc import Iterator

from noroshi.geo import Area, distance
from noroshi.ldm.map_features import Junction, Road, Sign
from noroshi.ldm.roads import RoadMap
from noroshi.ldm.table import E, Table, lies_in

_RUN = 256  # entries
_SHORTEST_DEGREE_OF_LATITUDE = 110_000.0  # metres


def entries(table: Table[E]) -> Iterator[E | None]:
    """Yield the entries that are there at the start, each as it is in its turn, unless it has gone."""
    for key in table.stored_keys():
        entry = table.get(key)
        yield entry if entry is not None and entry.shown else None


def entries_within(table: Table[E], area: Area, now: float) -> Iterator[E | None]:
    """Yield the entries that are in the area by dead reckoning, nearest stored position first.

    It passes the table's grid by, since bringing that up to date cannot be paused.
    """
    centre = area.centre
    degrees = (area.reach + table.drift) / _SHORTEST_DEGREE_OF_LATITUDE

    def how_far(entry: E) -> float:
        return distance(centre, entry.position or centre)

    stored = table.stored_entries()
    runs = []
    for start in range(0, len(stored), _RUN):
        run = [
            entry
            for entry in stored[start : start + _RUN]
            if entry.position
            and abs(entry.position.lat - centre.lat) <= degrees
            and lies_in(entry, area, now)
        ]
        runs.append(sorted(run, key=how_far))
        yield None
    del stored
    for found in heapq.merge(*runs, key=how_far):
        entry = table.get(found.key)
        yield entry if entry is not None and entry.shown else None


def roads_within(roads: RoadMap, area: Area) -> Iterator[Road | None]:
    """Yield the roads that pass within the area's reach, nearest first."""
    return roads.roads_nearest_first(area.centre, area.reach)


def junctions_within(roads: RoadMap, area: Area) -> Iterator[Junction | None]:
    """Yield the junctions in the area, nearest first."""
    for junction in roads.junctions_nearest_first(area.centre, area.reach):
        yield junction if area.contains(junction.position) else None


def signs_within(roads: RoadMap, area: Area) -> Iterator[Sign | None]:
    """Yield the signs in the area, nearest first."""
    for sign in roads.signs_nearest_first(area.centre, area.reach):
        yield sign if area.contains(sign.position) else None
