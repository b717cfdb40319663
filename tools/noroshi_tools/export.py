"""Decoded frames as CSV or GeoJSON, a frame at a time, so that a capture of any length fits in memory."""

import csv
import io
from collections.abc import Iterable, Iterator

import msgspec

from noroshi_platform.errors import UserError, printable
from noroshi_platform.views.ldm import feature
from noroshi_platform.views.values import Json

COLUMNS = (
    "frame",
    "time",
    "sender",
    "address",
    "transport",
    "port",
    "type",
    "station_id",
    "station_type",
    "lat",
    "lon",
    "position_of",
    "speed",
    "heading",
    "cause",
    "termination",
    "intersection",
    "name",
    "verdict",
    "payload",
    "error",
)
# A spreadsheet would read hex such as 1e10 as a number, the ID 3-9 as a date and the name =A1 as a formula.
_MARKS = {"address": "0x", "payload": "0x", "intersection": "'", "name": "'"}


def csv_lines(views: Iterable[Json]) -> Iterator[bytes]:
    yield _csv_line(COLUMNS)
    for row in map(_row, views):
        yield _csv_line(_cell(name, row[name]) for name in COLUMNS)


def geojson_lines(views: Iterable[Json]) -> Iterator[bytes]:
    yield b'{"type":"FeatureCollection","features":['
    try:
        for index, row in enumerate(map(_row, views)):
            yield (b",\n" if index else b"\n") + msgspec.json.encode(feature(row))
    except UserError:
        # The frames before the damage are still worth a file that opens.
        yield b"\n]}\n"
        raise
    yield b"\n]}\n"


def _row(view: Json) -> Json:
    geonet, message = view["geonet"] or {}, view["message"] or {}
    values = message.get("values") or {}
    intersection: Json = next(iter(values.get("intersections", ())), {})
    places = {"message": message, "intersection": intersection.get("position") or {}, "sender": geonet}
    whose = next((name for name, place in places.items() if place.get("lat") is not None), None)
    place = places[whose] if whose else {}
    found = {
        **{name: view[name] for name in ("frame", "time", "sender", "port", "payload", "error")},
        **{name: message.get(name) for name in ("type", "station_id", "speed", "heading")},
        **{name: values.get(name) for name in ("station_type", "cause", "termination")},
        "address": geonet.get("address"),
        "transport": geonet.get("type"),
        "lat": place.get("lat"),
        "lon": place.get("lon"),
        "position_of": whose,
        "intersection": intersection.get("id"),
        "name": intersection.get("name"),
        "verdict": view["security"] and view["security"]["verdict"],
    }
    return {name: found[name] for name in COLUMNS}


def _cell(column: str, value: object) -> object:
    if not isinstance(value, str) or not value:
        return value
    # Where the list separator is a semicolon, a spreadsheet starts a new cell there, even within quotes.
    return _MARKS.get(column, "") + printable(value).replace(";", r"\x3b")


def _csv_line(cells: Iterable[object]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue().encode()
