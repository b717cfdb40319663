"""Web map tiles at one zoom level, which name the MQTT topics."""

import math

from noroshi.geo import Position, shifted

# About 1 km wide in Tokyo and 750 m in Berlin.
ZOOM = 15
_COUNT = 2**ZOOM
_LAST_LATITUDE = 85.05

Tile = tuple[int, int]


def tile_of(position: Position) -> Tile:
    lat = math.radians(max(-_LAST_LATITUDE, min(_LAST_LATITUDE, position.lat)))
    x = int((position.lon + 180) / 360 * _COUNT) % _COUNT
    return x, int((1 - math.asinh(math.tan(lat)) / math.pi) / 2 * _COUNT)


def tiles_around(centre: Position, radius: float) -> set[Tile]:
    """Those that the square around the circle touches."""
    centre = Position(max(-_LAST_LATITUDE, min(_LAST_LATITUDE, centre.lat)), centre.lon)
    west, north = tile_of(shifted(centre, -radius, radius))
    east, south = tile_of(shifted(centre, radius, -radius))
    columns = range(west, west + (east - west) % _COUNT + 1)
    return {(x % _COUNT, y) for x in columns for y in range(north, south + 1)}
