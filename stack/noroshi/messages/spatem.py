"""Signal phases and timing (SPATEM, TS 103 301) as typed values. Times are seconds into the UTC hour."""

from msgspec import Struct

from noroshi.asn1.codec import Tree
from noroshi.messages import units
from noroshi.messages.mapem import IntersectionId, read_intersection_id

TIME_MARK = units.Scale(10, 0, 35_999, 36_001)  # seconds into the hour
_SECOND = units.Scale(1000, 0, 60_999, 65_535)  # seconds into the minute
_NO_MINUTE = 527_040  # the code for an unknown minute of the year
# The bits of an IntersectionStatusObject, in their order.
STATUS_BITS = (
    "manual_control_is_enabled",
    "stop_time_is_activated",
    "failure_flash",
    "preempt_is_active",
    "signal_priority_is_active",
    "fixed_time_operation",
    "traffic_dependent_operation",
    "standby_operation",
    "failure_mode",
    "off",
    "recent_map_message_update",
    "recent_change_in_map_assigned_lanes_ids_used",
    "no_valid_map_is_available_at_this_time",
    "no_valid_spat_is_available_at_this_time",
)


class SignalGroup(Struct, frozen=True):
    """The present phase of one set of lights, and when it ends in seconds into the hour."""

    id: int
    phase: str
    min_end: float | None
    likely_end: float | None
    max_end: float | None


class IntersectionState(Struct, frozen=True):
    """The phases of all the signal groups at one intersection."""

    id: IntersectionId
    revision: int
    time: float | None  # seconds into the hour, by the controller's clock
    groups: tuple[SignalGroup, ...]
    hour: int | None = None  # of the year: the hour that `time` lies in
    status: tuple[str, ...] = ()  # those of STATUS_BITS that are set


class Spatem(Struct, frozen=True):
    """A message with the signal states of intersections."""

    station_id: int
    intersections: tuple[IntersectionState, ...]


def read_spatem(tree: Tree) -> Spatem:
    """Return the typed SPATEM of an ASN.1 value."""
    minute = tree["spat"].get("timeStamp", _NO_MINUTE)
    states = tuple(_read_state(state, minute) for state in tree["spat"]["intersections"])
    return Spatem(tree["header"]["stationID"], states)


def _read_state(tree: Tree, message_minute: int) -> IntersectionState:
    minute = tree.get("moy", message_minute)
    second = _SECOND.read(tree.get("timeStamp"))
    return IntersectionState(
        read_intersection_id(tree["id"]),
        tree["revision"],
        None if second is None or minute >= _NO_MINUTE else minute % 60 * 60 + second,
        tuple(map(_read_group, tree["states"])),
        minute // 60 if minute < _NO_MINUTE else None,
        units.read_bits(tree["status"], STATUS_BITS),
    )


def _read_group(tree: Tree) -> SignalGroup:
    present = tree["state-time-speed"][0]
    timing = present.get("timing", {})
    return SignalGroup(
        tree["signalGroup"],
        units.snake_case(present["eventState"]),
        TIME_MARK.read(timing.get("minEndTime")),
        TIME_MARK.read(timing.get("likelyTime")),
        TIME_MARK.read(timing.get("maxEndTime")),
    )
