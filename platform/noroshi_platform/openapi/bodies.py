"""The schemas of requests, in their plain spelling. The tests try each bound on a running station."""

from typing import get_args

from noroshi.config import MAX_HAZARD_DISTANCE, MAX_SENSOR_NAME, Direction
from noroshi.geo import Shape
from noroshi.geonet.request import MAX_DATA_SIZE, Transport
from noroshi.messages.denm import MAX_VALIDITY, HazardKind
from noroshi.messages.mapem_codec import LANE_KINDS, MAX_CONNECTIONS, MAX_LANES, MAX_POINTS, MIN_POINTS
from noroshi.messages.spatem_codec import PHASES
from noroshi.services.proxy.sensors import MAX_SPEED
from noroshi.vehicle.data import MEASURES, NAMES
from noroshi.wire.packet import MAX_LIFETIME, MIN_LIFETIME
from noroshi_platform.http.bodies import MAX_VALID_FOR
from noroshi_platform.http.intersections import MAX_GROUPS, MAX_REMAINING
from noroshi_platform.openapi.schema import (
    FLAG,
    TEXT,
    list_of,
    matching,
    named,
    number,
    one_of,
    or_null,
    record,
    told,
    whole,
)
from noroshi_platform.operations.detections import KINDS, MAX_BATCH, MAX_METRES, MAX_TRACK_NAME
from noroshi_platform.schema.base import Json

SENSOR_NAME = TEXT | {"minLength": 1, "maxLength": MAX_SENSOR_NAME}
_PLACE = {"lat": number(-90, 90), "lon": number(-180, 180)}
_TOGETHER = {"lat": ["lon"], "lon": ["lat"]}
_OCTET, _TWO_OCTETS, _REVISION = whole(0, 255), whole(0, 65_535), whole(0, 127)
_JUNCTION_ID = {"anyOf": [_TWO_OCTETS, matching("([0-9]{1,5}-)?[0-9]{1,5}")]}

_AREA = record(
    _PLACE,
    {
        **dict.fromkeys(("radius", "a", "b"), number(1, 65_535)),
        "shape": one_of(get_args(Shape)),
        "azimuth": number(-360, 360),
    },
    oneOf=[{"required": ["radius"]}, {"required": ["shape", "a", "b"]}],
    description="A circle, or a shape that reaches `a` metres along `azimuth` and `b` across.",
)
_SEND = record(
    {"port": _TWO_OCTETS, "payload": matching("([0-9a-fA-F]{2})*") | {"maxLength": 2 * MAX_DATA_SIZE}},
    {
        "transport": told(
            one_of(get_args(Transport)), "By default gbc with an area, guc with a destination, else shb."
        ),
        "source_port": told(_TWO_OCTETS, "Makes it BTP-A."),
        "area": _AREA,
        "destination": told(TEXT, "A GeoNetworking address, or the MAC address within it."),
        "hop_limit": whole(1, 255),
        "lifetime": number(MIN_LIFETIME, MAX_LIFETIME),
        "traffic_class": told(whole(0, 63), "The default, 0, goes before CAMs. Use 3 for bulk data."),
        "store_carry_forward": FLAG,
    },
)

_HAZARD_KIND = {"kind": one_of(get_args(HazardKind))}
_HAZARD = {
    **_PLACE,
    "heading": number(0, 360),
    "urgency": whole(1, 3),
    "distance": number(10, MAX_HAZARD_DISTANCE),
    "direction": one_of(get_args(Direction)),
    "angle": number(1, 360),
    "validity": whole(1, MAX_VALIDITY),
    "cause_code": _OCTET,
    "sub_cause_code": _OCTET,
    "repeat": FLAG,
}

_VEHICLE = {name: or_null({"type": "number"} if name in MEASURES else FLAG) for name in NAMES}
_VALID_FOR = {"type": "number", "exclusiveMinimum": 0, "maximum": MAX_VALID_FOR}

_DETECTION = record(
    {},
    {
        **_PLACE,
        **dict.fromkeys("xy", number(-MAX_METRES, MAX_METRES)),
        "track": {"type": ["integer", "string"], "maxLength": MAX_TRACK_NAME},
        "kind": one_of(KINDS),
        "speed": number(0, MAX_SPEED),
        "heading": number(-360, 360),
        **dict.fromkeys(("vx", "vy"), number(-MAX_SPEED, MAX_SPEED)),
    },
    oneOf=[{"required": ["lat", "lon"]}, {"required": ["x", "y"]}],
    description="In degrees, or in metres forward and to the left of a surveyed sensor.",
)
_SEEN_AT = told({"type": ["number", "string"]}, "Unix seconds, or ISO 8601 with a zone.")

_LANE = record(
    {"id": _OCTET, "points": list_of(record(_PLACE), MIN_POINTS, MAX_POINTS)},
    {
        "kind": one_of(LANE_KINDS),
        "ingress": FLAG,
        "egress": FLAG,
        "connections": list_of(record({"lane": _OCTET}, {"signal_group": _OCTET}), 0, MAX_CONNECTIONS),
    },
)
_LAYOUT = record(
    {"id": _JUNCTION_ID, **_PLACE, "lanes": list_of(_LANE, 1, MAX_LANES)},
    {
        "name": matching("[ -~]*") | {"maxLength": 63},
        "revision": _REVISION,
        "speed_limit": number(0, 163),
        "lane_width": number(0.01, 327),
    },
)
_GROUP = record(
    {"group": _OCTET, "state": one_of(("red", "yellow", "green", *PHASES))},
    dict.fromkeys(("min_remaining", "likely_remaining", "max_remaining"), number(0, MAX_REMAINING)),
)

BODIES: dict[str, Json] = {
    "SendRequest": _SEND,
    "NewHazard": record(_HAZARD_KIND, _HAZARD, dependentRequired=_TOGETHER),
    "HazardUpdate": record({}, _HAZARD_KIND | _HAZARD, dependentRequired=_TOGETHER),
    "VehicleSignals": record(
        {}, _VEHICLE | {"valid_for": _VALID_FOR}, description="Null withdraws a signal."
    ),
    "NewAddress": record({}, {"mac": told(TEXT, "A MAC address. By default it is random.")}),
    "Detection": _DETECTION,
    "Batch": record(
        {"objects": list_of(named("Detection"), 0, MAX_BATCH)}, {"sensor": SENSOR_NAME, "time": _SEEN_AT}
    ),
    "Layout": _LAYOUT,
    "Phases": record({"id": _JUNCTION_ID, "groups": list_of(_GROUP, 1, MAX_GROUPS)}, {"revision": _REVISION}),
}
