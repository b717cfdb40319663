"""A typed DENM from its ASN.1 value, and to its bytes."""

from noroshi.asn1.codec import Tree, TypeName, decode_uper, encode_uper
from noroshi.messages import units
from noroshi.messages.denm import CAUSES, MAX_VALIDITY, Denm
from noroshi.messages.path import read_path, write_path
from noroshi.runtime.its_time import its_milliseconds, unix_time

DENM_TYPE = TypeName("ITS_DENM_3", "DENM_PDU_Descriptions", "DENM")

_INTERVAL = units.Scale(1000, 1, 10_000, 0)  # seconds
_LOWEST_QUALITY = 1  # the code of `informationQuality`
_DIRECTIONS = {
    "allTrafficDirections": "all",
    "upstreamTraffic": "upstream",
    "downstreamTraffic": "downstream",
    "oppositeTraffic": "opposite",
}
_DEFAULT_VALIDITY = 600  # seconds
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


def read_denm(tree: Tree) -> Denm:
    """Return the typed DENM of an ASN.1 value."""
    management = tree["denm"]["management"]
    event = tree["denm"].get("situation", {}).get("eventType", {})
    location = tree["denm"].get("location", {})
    position = units.read_position(management["eventPosition"])
    return Denm(
        station_id=tree["header"]["stationID"],
        station_type=units.StationType(management["stationType"]),
        originator=management["actionID"]["originatingStationID"],
        sequence=management["actionID"]["sequenceNumber"],
        detection_time=unix_time(management["detectionTime"]),
        reference_time=unix_time(management["referenceTime"]),
        validity=min(MAX_VALIDITY, management.get("validityDuration", _DEFAULT_VALIDITY)),
        transmission_interval=_INTERVAL.read(management.get("transmissionInterval")),
        termination=_TERMINATIONS.get(management.get("termination")),
        position=position,
        accuracy=units.read_ellipse(management["eventPosition"]["positionConfidenceEllipse"]),
        relevance_direction=_DIRECTIONS.get(management.get("relevanceTrafficDirection")),
        relevance_distance=_RELEVANCE_METRES.get(management.get("relevanceDistance")),
        cause=CAUSES.get(event["causeCode"], "unknown") if event else None,
        cause_code=event.get("causeCode"),
        sub_cause_code=event.get("subCauseCode"),
        speed=units.SPEED.read(location.get("eventSpeed", {}).get("speedValue")),
        heading=units.HEADING.read(location.get("eventPositionHeading", {}).get("headingValue")),
        traces=tuple(read_path(trace, position) for trace in location.get("traces", ())),
    )


def decode_denm(payload: bytes) -> Denm:
    """Return the typed DENM of a payload in protocol version 2. Raise DropError if it cannot be read."""
    return read_denm(decode_uper(DENM_TYPE, payload))


def _name_of(value: str, names: dict[str, str]) -> str:
    return next(name for name, meaning in names.items() if meaning == value)


def encode_denm(denm: Denm) -> bytes:
    """Return a DENM's octets. One that ends a warning has the management container alone."""
    management: Tree = {
        "actionID": {"originatingStationID": denm.originator, "sequenceNumber": denm.sequence},
        "detectionTime": max(0, its_milliseconds(denm.detection_time)),
        "referenceTime": max(0, its_milliseconds(denm.reference_time)),
        "eventPosition": units.write_reference_position(denm.position, denm.accuracy),
        "stationType": int(denm.station_type),
    }
    # pycrate would leave the default out itself, and log that.
    if denm.validity != _DEFAULT_VALIDITY:
        management["validityDuration"] = denm.validity
    if (reach := denm.relevance_distance) is not None:
        classes = (name for name, metres in _RELEVANCE_METRES.items() if reach <= metres)
        management["relevanceDistance"] = next(classes, "over10km")
    if denm.relevance_direction is not None:
        management["relevanceTrafficDirection"] = _name_of(denm.relevance_direction, _DIRECTIONS)
    if denm.transmission_interval is not None:
        management["transmissionInterval"] = _INTERVAL.write(denm.transmission_interval)
    body = {"management": management}
    if denm.termination is not None:
        management["termination"] = _name_of(denm.termination, _TERMINATIONS)
    else:
        cause = {"causeCode": denm.cause_code, "subCauseCode": denm.sub_cause_code}
        body["situation"] = {"informationQuality": _LOWEST_QUALITY, "eventType": cause}
        body["location"] = _write_location(denm)
    header = {"protocolVersion": 2, "messageID": 1, "stationID": denm.station_id}
    return encode_uper(DENM_TYPE, {"header": header, "denm": body})


def _write_location(denm: Denm) -> Tree:
    location: Tree = {"traces": [write_path(trace, denm.position) for trace in denm.traces or ((),)]}
    if denm.speed is not None:
        confidence = units.SPEED_ACCURACY.unavailable
        location["eventSpeed"] = {"speedValue": units.SPEED.write(denm.speed), "speedConfidence": confidence}
    if denm.heading is not None:
        location["eventPositionHeading"] = {
            "headingValue": units.HEADING.write(denm.heading),
            "headingConfidence": units.HEADING_ACCURACY.unavailable,
        }
    return location
