"""The API's answers as types: the client reads into them, and the OpenAPI description is made from them.

They import nothing of the station, so that the client starts quickly. Words are `str`, and fields that are
not named are passed over, because a later station may add to both.
"""

from msgspec import Struct


class Shape(Struct, frozen=True, kw_only=True):
    pass


class Point(Shape, frozen=True):
    lat: float
    lon: float


class Placed(Shape, frozen=True):
    """Its position may be unknown."""

    lat: float | None
    lon: float | None


class Area(Shape, frozen=True, kw_only=True):
    """A circle by its radius, or a rectangle or ellipse of `a` metres along `azimuth` and `b` across."""

    lat: float
    lon: float
    radius: float | None = None
    shape: str | None = None
    a: float | None = None
    b: float | None = None
    azimuth: float | None = None
