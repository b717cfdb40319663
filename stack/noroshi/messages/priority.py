"""Requests for priority at a signal and their answers (SREM and SSEM, TS 103 301) as typed values."""

from msgspec import Struct

from noroshi.asn1.codec import Tree
from noroshi.geo import Position
from noroshi.messages import units
from noroshi.messages.mapem import VELOCITY, IntersectionId, read_intersection_id

_ANGLE = units.Scale(80, 0, 28_799, 28_800)  # degrees


class SignalRequest(Struct, frozen=True):
    """A request for priority at one intersection."""

    intersection: IntersectionId
    request_id: int
    kind: str


class Srem(Struct, frozen=True):
    """A vehicle's message with its requests for priority."""

    station_id: int
    role: str | None
    position: Position | None
    speed: float | None  # m/s
    heading: float | None  # degrees clockwise from north
    requests: tuple[SignalRequest, ...]


class RequestStatus(Struct, frozen=True):
    """A signal controller's answer to one request."""

    intersection: IntersectionId
    request_id: int | None
    requester: int | None  # its station ID
    status: str


class Ssem(Struct, frozen=True):
    """A roadside unit's message with the states of the requests for priority."""

    station_id: int
    statuses: tuple[RequestStatus, ...]


def read_srem(tree: Tree) -> Srem:
    """Return the typed SREM of an ASN.1 value."""
    requestor = tree["srm"]["requestor"]
    vector = requestor.get("position", {})
    requests = (package["request"] for package in tree["srm"].get("requests", ()))
    return Srem(
        tree["header"]["stationID"],
        units.snake_case(requestor["type"]["role"]) if "type" in requestor else None,
        Position.from_wire(vector["position"]["lat"], vector["position"]["long"]) if vector else None,
        VELOCITY.read(vector.get("speed", {}).get("speed")),
        _ANGLE.read(vector.get("heading")),
        tuple(
            SignalRequest(
                read_intersection_id(request["id"]),
                request["requestID"],
                units.snake_case(request["requestType"]),
            )
            for request in requests
        ),
    )


def read_ssem(tree: Tree) -> Ssem:
    """Return the typed SSEM of an ASN.1 value."""
    statuses = []
    for signal in tree["ssm"]["status"]:
        for package in signal["sigStatus"]:
            requester = package.get("requester", {})
            form, identity = requester.get("id", (None, None))
            statuses.append(
                RequestStatus(
                    read_intersection_id(signal["id"]),
                    requester.get("request"),
                    identity if form == "stationID" else None,
                    units.snake_case(package["status"]),
                )
            )
    return Ssem(tree["header"]["stationID"], tuple(statuses))
