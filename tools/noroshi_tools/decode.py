"""`noroshi decode`: one line for every frame of a capture."""

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import msgspec

from noroshi.security.verifier import Verifier
from noroshi_platform.errors import printable
from noroshi_platform.views.frames import frame_view, links_view
from noroshi_platform.views.values import Json, iso_time
from noroshi_tools.captures.files import read_records
from noroshi_tools.captures.link_types import dissect_record
from noroshi_tools.export import csv_lines, geojson_lines

CERTIFICATES_KEPT = 50_000
FORMATS: dict[str, Callable[[Iterable[Json]], Iterator[bytes]]] = {
    "text": lambda views: (printable(_describe(view)).encode() + b"\n" for view in views),
    "json": lambda views: (msgspec.json.encode(view) + b"\n" for view in views),
    "csv": csv_lines,
    "geojson": geojson_lines,
}


def decode(path: Path, form: str, links_service: int, verifier: Verifier) -> None:
    views = _views(path, links_service, verifier)
    # What is no capture is refused before a header is written.
    first = list(itertools.islice(views, 1))
    for line in FORMATS[form](itertools.chain(first, views)):
        sys.stdout.buffer.write(line)
        if str(path) == "-":
            sys.stdout.flush()


def _views(path: Path, links_service: int, verifier: Verifier) -> Iterator[Json]:
    for number, record in enumerate(read_records(path), 1):
        parts = dissect_record(record)
        packet, verdict = parts.packet, None
        if packet is not None and packet.envelope is not None:
            # A capture's clock may be anything, and a capture may well hold a frame twice.
            verdict = verifier.verify(packet, parts.message and parts.message.tree, now=None)
        view = {"frame": number, "time": iso_time(record.time), **frame_view(parts, verdict)}
        view["links"] = links_view(parts.message, links_service, record.time or time.time())
        yield view


def _describe(view: Json) -> str:
    geonet, message = view["geonet"], view["message"]
    words = [f"{view['frame']:5}", view["time"] or "no time"]
    if geonet:
        words.append(geonet["type"].upper())
    if message:
        words.append(f"{message['type'].upper()} from station {message['station_id']}")
        words += _details(message)
    elif view["port"] is not None:
        words.append(f"{len(view['payload']) // 2} octets to port {view['port']}")
    if view["links"]:
        words.append(f"link speeds {', '.join(format(each['speed'], '.1f') for each in view['links'])} m/s")
    if geonet and not (message and message["lat"] is not None):
        words.append(f"sender {geonet['address']} {_place(geonet)}")
    if geonet and geonet["destination"]:
        words.append(f"for {geonet['destination']}")
    if trailer := view["trailer"]:
        words.append("stale trailer" if trailer["stale"] else f"relay {trailer['relay'] or 'everyone'}")
    if security := view["security"]:
        why = f": {security['reason']}" if security["verdict"] == "untrusted" else ""
        words.append(f"signed ({security['verdict']}{why})")
    if view["error"]:
        words.append(f"! {view['error']}")
    return "  ".join(words)


def _place(view: Json) -> str:
    return "with no position" if view["lat"] is None else f"at {view['lat']:.7f},{view['lon']:.7f}"


def _details(message: Json) -> list[str]:
    values = message["values"] or {}
    words = [values[name] for name in ("cause", "termination") if values.get(name)]
    words += [f"intersection {intersection['id']}" for intersection in values.get("intersections", ())]
    if message["lat"] is not None:
        words.append(_place(message))
    if message["speed"] is not None:
        words.append(f"{message['speed']:.2f} m/s")
    if message["heading"] is not None:
        words.append(f"heading {message['heading']:.1f}")
    return words
