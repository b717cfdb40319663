"""The base of the API's answers, and the places and times that many of them hold."""

import functools
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from typing import TYPE_CHECKING, Any, overload

from msgspec import UNSET, Struct

if TYPE_CHECKING:
    from noroshi import geo

Json = dict[str, Any]

# A field with this value is left out of the JSON, and a client reads it as the field's default.
ABSENT: Any = UNSET

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DEGREE_DIGITS = 7  # decimal places, as on the air


class Shape(Struct, frozen=True, kw_only=True):
    """A JSON object of the API.

    Words are `str`, and fields that are not named are passed over, because a later station may add to both.
    A new field goes last and has a default, so that the answer of an earlier station still fits.
    """


class Point(Shape, frozen=True):
    """A place, in degrees of WGS 84."""

    lat: float
    lon: float

    @staticmethod
    def at(position: "geo.Position") -> "Point":
        """Return a position as a point, rounded as on the air."""
        return Point(round(position.lat, _DEGREE_DIGITS), round(position.lon, _DEGREE_DIGITS))


class Placed(Shape, frozen=True):
    """Something whose position may be unknown."""

    lat: float | None
    lon: float | None


class Area(Shape, frozen=True, kw_only=True, omit_defaults=True):
    """A circle by its radius, or a rectangle or ellipse of `a` metres along `azimuth` and `b` across."""

    lat: float
    lon: float
    radius: float | None = None
    shape: str | None = None
    a: float | None = None
    b: float | None = None
    azimuth: float | None = None

    @staticmethod
    def of(area: "geo.Area") -> "Area":
        """Build it from the core's area, with only the sizes that its shape has."""
        lat, lon = lat_lon(area.centre)
        if area.shape == "circle":
            return Area(lat=lat, lon=lon, shape=area.shape, radius=area.a)
        return Area(lat=lat, lon=lon, shape=area.shape, a=area.a, b=area.b, azimuth=area.azimuth)


@overload
def lat_lon(position: "geo.Position") -> tuple[float, float]: ...
@overload
def lat_lon(position: None) -> tuple[None, None]: ...
def lat_lon(position: "geo.Position | None") -> tuple[float | None, float | None]:
    """Return a position's latitude and longitude, rounded as on the air."""
    if position is None:
        return None, None
    return round(position.lat, _DEGREE_DIGITS), round(position.lon, _DEGREE_DIGITS)


def enum_word(member: IntEnum) -> str:
    """Return the API's word for a numbered choice, such as a station type."""
    return member.name.lower()


def iso_time(unix: float | None) -> Any:
    """Return a Unix time as ISO 8601 text in milliseconds, or None if there is none or no calendar holds it.

    A capture or a sender may state any time. Builders put this text in the fields that a client reads as
    `datetime`, because msgspec would write a `datetime` with six decimals or none.
    """
    if unix is None:
        return None
    try:
        seconds, milliseconds = divmod(round(unix * 1000), 1000)
        return f"{_iso_second(seconds)}.{milliseconds:03}Z"
    except OverflowError:
        return None


@functools.lru_cache(maxsize=16)
def _iso_second(unix: int) -> str:
    return (_EPOCH + timedelta(seconds=unix)).isoformat().removesuffix("+00:00")
