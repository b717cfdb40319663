"""The Decentralized Environmental Notification Message (EN 302 637-3) as typed values."""

from msgspec import Struct

from noroshi.asn1 import Tree
from noroshi.geo import Position
from noroshi.itstime import unix_time
from noroshi.messages import units
from noroshi.messages.path import PathPoint, read_path

_DEFAULT_VALIDITY, _MAX_VALIDITY = 600, 86_400
_TERMINATIONS = {"isCancellation": "cancellation", "isNegation": "negation"}
_RELEVANCE_METRES = {
    "lessThan50m": 50.0,
    "lessThan100m": 100.0,
    "lessThan200m": 200.0,
    "lessThan500m": 500.0,
    "lessThan1000m": 1000.0,
    "lessThan5km": 5000.0,
    "lessThan10km": 10_000.0,
}
_CAUSES = {
    1: "traffic_condition",
    2: "accident",
    3: "roadworks",
    5: "impassability",
    6: "slippery_road",
    7: "aquaplaning",
    9: "road_surface",
    10: "obstacle_on_road",
    11: "animal_on_road",
    12: "human_on_road",
    14: "wrong_way_driving",
    15: "rescue_work",
    17: "extreme_weather",
    18: "poor_visibility",
    19: "precipitation",
    26: "slow_vehicle",
    27: "end_of_queue",
    91: "vehicle_breakdown",
    92: "post_crash",
    93: "human_problem",
    94: "stationary_vehicle",
    95: "emergency_vehicle",
    96: "dangerous_curve",
    97: "collision_risk",
    98: "signal_violation",
    99: "dangerous_situation",
}


class Denm(Struct, frozen=True, kw_only=True):
    station_id: int
    originator: int
    sequence: int
    detection_time: float  # Unix time, by the sender's clock
    reference_time: float
    validity: float
    termination: str | None
    position: Position | None
    relevance_distance: float | None
    cause: str | None
    cause_code: int | None
    sub_cause_code: int | None
    speed: float | None
    heading: float | None
    traces: tuple[tuple[PathPoint, ...], ...]


def read_denm(tree: Tree) -> Denm:
    management = tree["denm"]["management"]
    event = tree["denm"].get("situation", {}).get("eventType", {})
    location = tree["denm"].get("location", {})
    position = units.read_position(management["eventPosition"])
    return Denm(
        station_id=tree["header"]["stationID"],
        originator=management["actionID"]["originatingStationID"],
        sequence=management["actionID"]["sequenceNumber"],
        detection_time=unix_time(management["detectionTime"]),
        reference_time=unix_time(management["referenceTime"]),
        validity=min(_MAX_VALIDITY, management.get("validityDuration", _DEFAULT_VALIDITY)),
        termination=_TERMINATIONS.get(management.get("termination")),
        position=position,
        relevance_distance=_RELEVANCE_METRES.get(management.get("relevanceDistance")),
        cause=_CAUSES.get(event["causeCode"], "unknown") if event else None,
        cause_code=event.get("causeCode"),
        sub_cause_code=event.get("subCauseCode"),
        speed=units.SPEED.read(location.get("eventSpeed", {}).get("speedValue")),
        heading=units.HEADING.read(location.get("eventPositionHeading", {}).get("headingValue")),
        traces=tuple(read_path(trace, position) for trace in location.get("traces", ())),
    )
