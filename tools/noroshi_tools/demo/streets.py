"""The demo's own town: a gently bent grid with two main roads and a slow market street."""

import math
from collections import Counter

from noroshi.geo import Position, shifted
from noroshi.ldm.map_features import Junction, Road
from noroshi.ldm.roads import RoadMap

CENTRE = Position(35.7056, 139.7081)
_BLOCK_EAST = 125.0  # metres
_BLOCK_NORTH = 120.0  # metres
_POINTS_A_BLOCK = 4  # points of a road's line
_KMH = 1 / 3.6  # m/s
_NAMES = (
    *("Mill", "Bridge", "Temple", "Orchard", "School", "Cedar", "Harbour", "Castle", "Garden", "Willow"),
    *("Kiln", "Meadow", "Spring", "Lantern", "Maple", "Ferry", "Pine", "Well", "Heron", "Plum"),
)


def _place(x: float, y: float) -> Position:
    """Return the position of a point of the bent grid, which is given in blocks from the centre."""
    east = x * _BLOCK_EAST + 16 * math.sin(1.2 * y) + 3 * x * y
    north = y * _BLOCK_NORTH + 18 * math.sin(0.9 * x) - 1.5 * x * x * y
    return shifted(CENTRE, east, north)


def _line(start: tuple[int, int], end: tuple[int, int]) -> tuple[Position, ...]:
    steps = _POINTS_A_BLOCK * (end[0] - start[0] + end[1] - start[1])
    east = end[0] > start[0]
    north = end[1] > start[1]
    blocks = (step / _POINTS_A_BLOCK for step in range(steps + 1))
    return tuple(_place(start[0] + along * east, start[1] + along * north) for along in blocks)


def make_streets(stations: int) -> RoadMap:
    """Return a map that grows with the stations, so that each has about as many neighbours."""
    wide = max(1, round(math.sqrt(stations) * 0.6))
    high = max(1, min(4, round(math.sqrt(stations) * 0.4)))
    names = iter(_NAMES)
    streets = [
        ("High Street", "primary", 50, _line((-wide, 0), (wide, 0))),
        ("Station Road", "secondary", 50, _line((0, -high), (0, high))),
        ("Market Street", "living_street", 12, _line((1, 0), (1, 1))),
    ]
    for y in (*range(-high, 0), *range(1, high + 1)):
        streets.append((f"{next(names)} Road", "residential", 40, _line((-wide, y), (wide, y))))
    for x in (*range(-wide, 0), *range(1, wide + 1)):
        name = f"{next(names)} Lane"
        for south, north in ((-high, 0), (1, high)) if x == 1 else ((-high, high),):
            if south < north:
                streets.append((name, "residential", 40, _line((x, south), (x, north))))
    roads = [
        Road(number, kind, points, name, speed_limit=round(limit * _KMH, 2))
        for number, (name, kind, limit, points) in enumerate(streets, 1)
    ]
    arms = Counter(point for road in roads for point in road.points[1:] + road.points[:-1])
    return RoadMap(
        roads,
        (Junction(number, at, count) for number, (at, count) in enumerate(arms.items(), 1) if count > 2),
    )
