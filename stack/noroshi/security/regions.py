"""The test of whether a place lies in a certificate's region."""

from collections.abc import Collection

from noroshi.geo import Position, distance, signed_angle
from noroshi.wire.certificate import Region


def lies_in(region: Region, place: Position | None, countries: Collection[int]) -> bool:
    """Say whether `place` is in the region. An unknown place is in no circle, rectangle or polygon.

    There is no map of borders here: `countries` says which the station is in, and empty accepts any.
    """
    if region.shape == "countries":
        return not countries or any(each in countries for each in region.countries)
    points = region.points
    if place is None or not all(point.valid for point in points):
        return False
    if region.shape == "circle":
        return distance(points[0], place) <= region.radius
    if region.shape == "rectangles":
        return any(_in_rectangle(*corners, place) for corners in zip(points[::2], points[1::2], strict=True))
    return len(points) > 2 and _in_polygon(points, place)


def _in_rectangle(north_west: Position, south_east: Position, place: Position) -> bool:
    width = south_east.lon - north_west.lon
    is_between = (place.lon - north_west.lon) % 360 <= (width if width >= 0 else width + 360)
    return is_between and south_east.lat <= place.lat <= north_west.lat


def _in_polygon(vertices: tuple[Position, ...], place: Position) -> bool:
    """Say whether an odd number of sides pass north of the place. They are taken as straight in degrees."""
    crossings = 0
    for start, end in zip(vertices, (*vertices[1:], vertices[0]), strict=True):
        start_east = signed_angle(start.lon - place.lon)
        end_east = signed_angle(end.lon - place.lon)
        # A side that spans more than half the globe crosses the opposite meridian instead.
        if (start_east > 0) != (end_east > 0) and abs(end_east - start_east) < 180:
            crossings += start.lat + (end.lat - start.lat) * start_east / (start_east - end_east) > place.lat
    return crossings % 2 == 1
