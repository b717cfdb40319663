"""Web map tiles at one zoom level, which name the MQTT topics."""

import math

from noroshi.geo import Position, shifted

# A tile is about 1 km wide in Tokyo and 750 m in Berlin.
ZOOM = 15  # zoom level
_COUNT = 2**ZOOM  # tiles along each axis
_LAST_LATITUDE = 85.05  # degrees, where the Web Mercator map ends

Tile = tuple[int, int]


def tile_of(position: Position) -> Tile:
    """Return the column and row of the tile that holds a position."""
    lat = math.radians(max(-_LAST_LATITUDE, min(_LAST_LATITUDE, position.lat)))
    x = int((position.lon + 180) / 360 * _COUNT) % _COUNT
    return x, int((1 - math.asinh(math.tan(lat)) / math.pi) / 2 * _COUNT)


def tiles_around(centre: Position, radius: float) -> set[Tile]:
    """Return the tiles touched by the square around a circle of `radius` metres."""
    centre = Position(max(-_LAST_LATITUDE, min(_LAST_LATITUDE, centre.lat)), centre.lon)
    west, north = tile_of(shifted(centre, -radius, radius))
    east, south = tile_of(shifted(centre, radius, -radius))
    columns = range(west, west + (east - west) % _COUNT + 1)
    return {(x % _COUNT, y) for x in columns for y in range(north, south + 1)}
