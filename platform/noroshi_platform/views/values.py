"""The core's typed values in JSON's types."""

import functools
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from noroshi.geo import Position
from noroshi.messages.mapem import IntersectionId
from noroshi.t109.basic_layout import FreeEntry
from noroshi.wire.link_bundle import LinkRecord

Json = dict[str, Any]

_UNIX_TIMES = frozenset(("detection_time", "reference_time", "valid_from", "valid_to"))
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DEGREE_DIGITS = 7
_PLAIN = frozenset((int, float, str, bool, type(None)))


def iso_time(unix: float | None) -> str | None:
    """None also for a time that no calendar holds, which a capture or a sender may state."""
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


def lat_lon(position: Position | None) -> Json:
    if position is None:
        return {"lat": None, "lon": None}
    return {"lat": round(position.lat, _DEGREE_DIGITS), "lon": round(position.lon, _DEGREE_DIGITS)}


def typed(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    match value:
        case Position():
            return lat_lon(value)
        case IntersectionId():
            return str(value)
        case LinkRecord():
            return {
                "start": lat_lon(value.start),
                "end": lat_lon(value.end),
                "speed": round(value.speed, 2),
                "time": iso_time(value.time),
            }
        case FreeEntry():
            return {"service": value.service, "data": value.data.hex()}
        case Struct():
            return {
                name: iso_time(item) if name in _UNIX_TIMES else item if type(item) in _PLAIN else typed(item)
                for name, item in asdict(value).items()
            }
        case IntEnum():
            return value.name.lower()
        case tuple():
            return [typed(item) for item in value]
    return value
