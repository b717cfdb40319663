"""Every route: what it does, takes and answers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from noroshi_platform.schema import answers, hazards, objects, roads
from noroshi_platform.schema.status import Status
from noroshi_platform.schema.town import Town


class Operation(NamedTuple):
    route: str
    name: str
    summary: str
    answer: Any = None  # a type for JSON, or a media type
    body: str | None = None
    query: tuple[str, ...] = ()
    others: Mapping[int, str] = {}  # statuses of its own, beyond those of every route
    refusal: Any = answers.Refusal  # with status 400
    messages: str | None = None  # for a WebSocket: the schema of what goes through it
    needs_token: bool = True


def _list(name: str, summary: str, entry: Any) -> Operation:
    return Operation(
        f"GET /v1/{name}", f"list_{name}", summary, list[entry], query=("near", "radius", "format")
    )


_NO_HAZARD = {404: "No such warning is active."}
_VEHICLE = {409: "The station is not a roadside unit."}
_NO_CONTROLLER = {409: "The station is not a roadside unit, has no radio, or its ticket forbids the message."}
_FORBIDDEN = {409: "The station's ticket forbids the message."}

OPERATIONS = (
    Operation("GET /v1/status", "get_status", "The station's state and counts", Status),
    Operation("GET /v1/drops", "list_drops", "Why frames were dropped", list[answers.DropCount]),
    _list("objects", "Road users", objects.MovingObject),
    Operation(
        "GET /v1/objects/{id}",
        "get_object",
        "One road user and its last message",
        objects.ObjectDetail,
        others={404: "No such object is known."},
    ),
    _list("hazards", "Active warnings", hazards.Hazard),
    _list("links", "Link speeds", roads.Link),
    _list("signals", "Traffic signals", roads.Signal),
    _list("junctions", "Junctions", roads.Junction),
    _list("roads", "The map's roads", roads.Road),
    _list("signs", "The map's signs", roads.Sign),
    _list("tracks", "What a roadside unit tracks", objects.Track),
    Operation(
        "GET /v1/stream",
        "stream_events",
        "A WebSocket of events, one in each message",
        query=("types", "near", "radius"),
        messages="Event",
    ),
    Operation(
        "POST /v1/send",
        "send",
        "Send an application's own payload",
        answers.Sent,
        "SendRequest",
        others=_FORBIDDEN,
    ),
    Operation(
        "POST /v1/hazards",
        "raise_hazard",
        "Raise a warning",
        answers.HazardAnswer,
        "NewHazard",
        others=_FORBIDDEN,
    ),
    Operation(
        "PATCH /v1/hazards/{id}",
        "update_hazard",
        "Update one of this station's warnings",
        answers.HazardAnswer,
        "HazardUpdate",
        others=_NO_HAZARD | {409: "The warning is another station's, or the ticket forbids its cause."},
    ),
    Operation(
        "DELETE /v1/hazards/{id}",
        "end_hazard",
        "Cancel a warning, or negate another station's",
        answers.HazardAnswer,
        others=_NO_HAZARD
        | {409: "The warning is more trusted than this station, or its ticket forbids DENMs."},
    ),
    Operation(
        "POST /v1/vehicle",
        "set_vehicle_signals",
        "Give vehicle signals, and get all that hold",
        dict[str, float | bool],
        "VehicleSignals",
    ),
    Operation(
        "POST /v1/address", "change_address", "Change the address", answers.AddressAnswer, "NewAddress"
    ),
    Operation(
        "POST /v1/pseudonym",
        "change_pseudonym",
        "Change the pseudonym",
        answers.PseudonymAnswer,
        others={202: "The change waits, and is made as soon as it can be."},
    ),
    Operation(
        "POST /v1/detections",
        "detect",
        "Give a roadside unit all that a sensor sees",
        answers.BatchAnswer,
        "Batch",
        query=("sensor",),
        others=_VEHICLE,
        refusal=answers.BatchRefusal,
    ),
    Operation(
        "GET /v1/detections",
        "stream_detections",
        "A WebSocket that takes a batch in each message, and answers only refusals",
        query=("sensor",),
        others=_VEHICLE,
        messages="Batch",
    ),
    Operation(
        "POST /v1/junctions",
        "set_layout",
        "Broadcast a junction's layout",
        answers.LayoutAnswer,
        "Layout",
        others=_NO_CONTROLLER,
    ),
    Operation(
        "DELETE /v1/junctions/{id}",
        "withdraw_junction",
        "Stop broadcasting a junction",
        answers.JunctionAnswer,
        others=_NO_CONTROLLER | {404: "Nothing is sent for that junction."},
    ),
    Operation(
        "POST /v1/signals",
        "set_phases",
        "Broadcast a junction's phases",
        answers.PhasesAnswer,
        "Phases",
        others=_NO_CONTROLLER,
    ),
    Operation("GET /v1/town", "get_town", "The demo's town; null elsewhere", Town | None),
    Operation("GET /v1/openapi.json", "get_description", "This description", dict[str, Any]),
    Operation("GET /metrics", "get_metrics", "The status for Prometheus", "text/plain"),
    Operation("GET /", "get_map", "The live map", "text/html", needs_token=False),
    Operation(
        "GET /page/{name}",
        "get_map_file",
        "A file of the live map",
        "*/*",
        others={404: "The map has no such file."},
        needs_token=False,
    ),
)
