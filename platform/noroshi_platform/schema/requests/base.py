"""The base of every request, and short ways to bound and describe a field."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct

from noroshi import config

MOMENT_WORDS = 'Unix seconds, or a time with its zone as in "2026-01-31T09:30:00.1Z"'


class Request(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A JSON object that a station takes, or the query parameters of a route.

    A field that may be left out has a default. A rule between a body's fields belongs in the handler.
    """

    # Fields that are passed over, so that an entry that was fetched can be posted as it is.
    ignored: ClassVar[tuple[str, ...]] = ()
    # Whether NaN and Infinity, anywhere in such a body, count as left out. Otherwise they are refused.
    nan_is_null: ClassVar[bool] = False
    # JSON Schema for the rules between its fields.
    schema_rules: ClassVar[dict[str, Any]] = {}


def about(description: str, *, unit: str = "", wanted: str = "", **schema: Any) -> Meta:
    """Describe a field. `wanted` words what it takes, where its type would not say enough.

    `schema` is JSON Schema for what the handler checks, and so the parser does not.
    """
    extra = {name: words for name, words in (("unit", unit), ("wanted", wanted)) if words}
    return Meta(description=description, extra=extra or None, extra_json_schema=schema or None)


def between(low: float, high: float) -> Meta:
    """Bound a number. Both ends are allowed."""
    return Meta(ge=low, le=high)


def one_of(words: Iterable[str]) -> Any:
    """Return the Literal of words that are listed elsewhere."""
    literal: Any = Literal
    return literal[tuple(words)]


Octet = Annotated[int, between(0, 255)]
TwoOctets = Annotated[int, between(0, 65_535)]
Latitude = Annotated[config.Latitude, about("Degrees north")]
Longitude = Annotated[config.Longitude, about("Degrees east")]
