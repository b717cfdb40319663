"""A signal controller's JSON for one intersection, in the shapes that /v1/junctions and /v1/signals show."""

import re
import zlib
from collections.abc import Collection
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from noroshi.geo import Position, distance
from noroshi.messages.mapem import Connection, Intersection, IntersectionId, Lane, Mapem
from noroshi.messages.mapem_codec import LANE_KINDS, MAX_CONNECTIONS, MAX_LANES, MAX_POINTS, MIN_POINTS
from noroshi.messages.spatem import IntersectionState, SignalGroup, Spatem
from noroshi.messages.spatem_codec import PHASES, stamped, time_mark
from noroshi.runtime.steps import Steps, finish
from noroshi_platform.operations.fields import Fields

# All the messages of a layout are sent in each second.
MAX_TOTAL_POINTS = 2000
# A SPATEM is not split, and so many groups always fit in one packet.
MAX_GROUPS = 128
# A point farther from the centre is a mistake, such as latitude and longitude swapped.
MAX_POINT_DISTANCE = 2000
# An end is sent as a time within the hour, and receivers take the last minute of that as past.
MAX_REMAINING = 3500

_MAX_ID, _MAX_NUMBER, _MAX_REVISION = 65_535, 255, 127
_LAYOUT = ("id", "lat", "lon", "name", "revision", "speed_limit", "lane_width", "lanes")
_LANE = ("id", "kind", "ingress", "egress", "points", "connections")
_REMAINING = ("min_remaining", "likely_remaining", "max_remaining")
# What only a receiver knows is passed over, so that an entry that was fetched can be sent as it is.
_SHOWN_WITH_LAYOUT = ("source", "osm_id", "arms", "signalled", "trust")
_SHOWN_WITH_PHASES = ("lat", "lon", "age", "trust", "status")
_KINDS = {kind: kind for kind in LANE_KINDS}
# A colour alone does not promise that nothing crosses, so it stands for the permissive phase.
_STATES = {phase: phase for phase in PHASES} | {
    "red": "stop_and_remain",
    "yellow": "permissive_clearance",
    "green": "permissive_movement_allowed",
}


def read_layout(body: bytes) -> Mapem:
    """The station ID is left at 0. Raises ValueError."""
    return finish(read_layout_in_steps(body))


def read_layout_in_steps(body: bytes) -> Steps[Mapem]:
    """As `read_layout`, with a step for each lane."""
    fields = Fields.parse(body, _LAYOUT, _SHOWN_WITH_LAYOUT)
    intersection_id, centre = _read_id(fields), _read_position(fields)
    intersection = Intersection(
        id=intersection_id,
        revision=0,
        name=_read_name(fields),
        position=centre,
        lane_width=fields.number("lane_width", 0.01, 327, "metres") if "lane_width" in fields else None,
        speed_limit=fields.number("speed_limit", 0, 163, "m/s") if "speed_limit" in fields else None,
        lanes=(yield from _read_lanes(fields, centre)),
    )
    # Receivers merge the lanes of one revision, so a changed layout should not keep its number.
    checksum = zlib.crc32(msgspec.json.encode(intersection)) % (_MAX_REVISION + 1)
    revision = fields.whole("revision", _MAX_REVISION) if "revision" in fields else checksum
    return Mapem(0, (replace(intersection, revision=revision),))


def read_phases(body: bytes, utc: float) -> Spatem:
    """The times count from the Unix time `utc`. The station ID is left at 0. Raises ValueError."""
    fields = Fields.parse(body, ("id", "revision", "groups"), _SHOWN_WITH_PHASES)
    intersection_id = _read_id(fields)
    revision = fields.whole("revision", _MAX_REVISION) if "revision" in fields else 0
    entries = _by_number(fields.objects("groups", 1, MAX_GROUPS, ("group", "state", *_REMAINING)), "group")
    groups = tuple(_read_group(number, entry, utc) for number, entry in entries.items())
    return stamped(Spatem(0, (IntersectionState(intersection_id, revision, None, groups),)), utc)


def parse_intersection_id(text: str) -> IntersectionId | None:
    match = re.fullmatch(r"(?:([0-9]{1,5})-)?([0-9]{1,5})", text)
    if match is None or max(map(int, match.groups("0"))) > _MAX_ID:
        return None
    return IntersectionId(int(match[1]) if match[1] else None, int(match[2]))


def _read_id(fields: Fields) -> IntersectionId:
    given = fields["id"]
    intersection_id = parse_intersection_id(str(given)) if isinstance(given, int | str) else None
    if intersection_id is None:
        raise fields.wrong("id", f'a number from 0 to {_MAX_ID}, or a region and a number as in "3-9"')
    return intersection_id


def _read_name(fields: Fields) -> str | None:
    if "name" not in fields:
        return None
    name = fields["name"]
    if not isinstance(name, str) or not re.fullmatch(r"[ -~]{0,63}", name):
        raise fields.wrong("name", "at most 63 ASCII characters, which is all that a MAPEM carries")
    return name or None


def _read_position(fields: Fields) -> Position:
    return Position(fields.number("lat", -90, 90), fields.number("lon", -180, 180))


def _by_number(entries: list[Fields], key: str) -> dict[int, Fields]:
    numbered: dict[int, Fields] = {}
    for entry in entries:
        number = entry.whole(key, _MAX_NUMBER)
        if number in numbered:
            raise ValueError(f"{entry.path_of(key)} is {number}, and so is {numbered[number].path_of(key)}")
        numbered[number] = entry
    return numbered


def _read_lanes(fields: Fields, centre: Position) -> Steps[tuple[Lane, ...]]:
    entries = _by_number(fields.objects("lanes", 1, MAX_LANES, _LANE), "id")
    lanes = []
    for number, entry in entries.items():
        yield
        lanes.append(_read_lane(number, entry, centre, entries))
    if (points := sum(len(lane.points) for lane in lanes)) > MAX_TOTAL_POINTS:
        raise ValueError(f"lanes must have at most {MAX_TOTAL_POINTS} points in all, not {points}")
    return tuple(lanes)


def _read_lane(number: int, fields: Fields, centre: Position, lanes: Collection[int]) -> Lane:
    points = fields.objects("points", MIN_POINTS, MAX_POINTS, ("lat", "lon"))
    connections = fields.objects("connections", 0, MAX_CONNECTIONS, ("lane", "signal_group"))
    return Lane(
        id=number,
        kind=fields.choice("kind", _KINDS) if "kind" in fields else "vehicle",
        ingress=fields.flag("ingress"),
        egress=fields.flag("egress"),
        points=tuple(_read_point(point, centre) for point in points),
        connections=tuple(_read_connection(connection, lanes) for connection in connections),
    )


def _read_point(fields: Fields, centre: Position) -> Position:
    point = _read_position(fields)
    if (metres := distance(centre, point)) > MAX_POINT_DISTANCE:
        raise ValueError(
            f"{fields.path} must be within {MAX_POINT_DISTANCE} m of the intersection, not {metres:.0f} m"
        )
    return point


def _read_connection(fields: Fields, lanes: Collection[int]) -> Connection:
    lane = fields.whole("lane", _MAX_NUMBER)
    if lane not in lanes:
        raise fields.wrong("lane", "the id of one of the lanes")
    return Connection(lane, fields.whole("signal_group", _MAX_NUMBER) if "signal_group" in fields else None)


def _read_group(number: int, fields: Fields, utc: float) -> SignalGroup:
    state = fields.choice("state", _STATES)
    given = {name: fields.number(name, 0, MAX_REMAINING, "seconds") for name in _REMAINING if name in fields}
    for sooner, later in pairwise(given):
        if given[later] < given[sooner]:
            raise fields.wrong(later, f"at least {sooner}, which is {given[sooner]:g}")
    ends = {name: time_mark(utc + seconds) for name, seconds in given.items()}
    return SignalGroup(number, state, *map(ends.get, _REMAINING))
