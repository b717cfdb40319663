"""A signal controller's JSON for one intersection, in the forms that /v1/junctions and /v1/signals show."""

from typing import Annotated, Any, ClassVar

from msgspec import Meta

from noroshi.messages.mapem_codec import LANE_KINDS, MAX_CONNECTIONS, MAX_LANES, MAX_POINTS, MIN_POINTS
from noroshi.messages.spatem_codec import PHASES
from noroshi_platform.schema.requests.base import Latitude, Longitude, Octet, Request, about, between, one_of

MAX_LAYOUT_OCTETS = 512 * 1024  # octets
# All the messages of a layout are sent in each second.
MAX_TOTAL_POINTS = 2000  # points
# A SPATEM is not split, and so many groups always fit in one packet.
MAX_GROUPS = 128  # signal groups
# A point farther from the centre is a mistake, such as latitude and longitude swapped.
MAX_POINT_DISTANCE = 2000  # metres
# An end is sent as a time within the hour, and receivers take the last minute of that as past.
MAX_REMAINING = 3500  # seconds
MAX_ID = 65_535  # of a region, and of an intersection within it
MAX_REVISION = 127  # 7 bits
ID_PATTERN = "^(?:([0-9]{1,5})-)?([0-9]{1,5})$"
ID_WORDS = f'a number from 0 to {MAX_ID}, or a region and a number as in "3-9"'
# A colour alone does not promise that nothing crosses, so it stands for the permissive phase.
COLOURS = {"red": "stop_and_remain", "yellow": "permissive_clearance", "green": "permissive_movement_allowed"}

_LaneKind: Any = one_of(LANE_KINDS)
_State: Any = one_of((*COLOURS, *PHASES))
_Id = Annotated[
    Annotated[int, between(0, MAX_ID)] | Annotated[str, Meta(pattern=ID_PATTERN)],
    about("The junction", wanted=ID_WORDS),
]
_Revision = Annotated[int, between(0, MAX_REVISION)]
_Remaining = Annotated[float, between(0, MAX_REMAINING)]
_Name = Annotated[
    str,
    # Python's $ alone would let a last line feed pass.
    Meta(max_length=63, pattern=r"^[ -~]*$(?!\n)"),
    about("A MAPEM carries no other characters", wanted="at most 63 ASCII characters"),
]
_POINTS = f"From the junction outwards, within {MAX_POINT_DISTANCE:,} m of it"


class LayoutPoint(Request, frozen=True, kw_only=True):
    """A point of a lane's centre line."""

    lat: Latitude
    lon: Longitude


class LayoutConnection(Request, frozen=True, kw_only=True):
    """A way across the junction."""

    lane: Annotated[Octet, about("The `id` of the lane that it leads to")]
    signal_group: Annotated[Octet, about("The group whose signal it obeys")] | None = None


class LayoutLane(Request, frozen=True, kw_only=True):
    """One lane of a layout."""

    id: Annotated[Octet, about("Each lane has its own")]
    points: Annotated[list[LayoutPoint], Meta(min_length=MIN_POINTS, max_length=MAX_POINTS), about(_POINTS)]
    kind: Annotated[_LaneKind, about("By default `vehicle`")] = "vehicle"
    ingress: Annotated[bool, about("Whether it leads into the junction")] = False
    egress: Annotated[bool, about("Whether it leads out")] = False
    connections: Annotated[
        tuple[LayoutConnection, ...], Meta(max_length=MAX_CONNECTIONS), about("Where it leads")
    ] = ()


class Layout(Request, frozen=True, kw_only=True):
    """A junction's lanes, to be broadcast as MAPEMs."""

    ignored: ClassVar[tuple[str, ...]] = ("source", "osm_id", "arms", "signalled", "trust")

    id: _Id
    lat: Latitude
    lon: Longitude
    lanes: Annotated[
        list[LayoutLane],
        Meta(min_length=1, max_length=MAX_LANES),
        about(f"With up to {MAX_TOTAL_POINTS:,} points in all"),
    ]
    name: _Name | None = None
    revision: Annotated[_Revision, about("By default it follows from the content")] | None = None
    speed_limit: Annotated[float, between(0, 163), about("Of the junction", unit="m/s")] | None = None
    lane_width: Annotated[float, between(0.01, 327), about("Of every lane", unit="metres")] | None = None


class GroupPhase(Request, frozen=True, kw_only=True):
    """What one signal group shows, and for how much longer."""

    group: Annotated[Octet, about("Each is given once")]
    state: Annotated[_State, about("`yellow` and `green` stand for the permissive phases")]
    min_remaining: Annotated[_Remaining, about("Until its earliest end", unit="seconds")] | None = None
    likely_remaining: Annotated[_Remaining, about("Until its likely end", unit="seconds")] | None = None
    max_remaining: Annotated[_Remaining, about("Until its latest end", unit="seconds")] | None = None


class Phases(Request, frozen=True, kw_only=True):
    """A junction's signals, to be broadcast as SPATEMs."""

    ignored: ClassVar[tuple[str, ...]] = ("lat", "lon", "age", "trust", "status")

    id: _Id
    groups: Annotated[list[GroupPhase], Meta(min_length=1, max_length=MAX_GROUPS), about("Its signal groups")]
    revision: Annotated[_Revision, about("The layout's is sent instead, if the unit has one")] = 0
