"""The API's description in OpenAPI 3.1, for GET /v1/openapi.json."""

import functools
import operator
import re
from importlib import metadata
from typing import Any

import msgspec

from noroshi_platform.http.replies import MAX_RADIUS
from noroshi_platform.openapi.bodies import BODIES, SENSOR_NAME
from noroshi_platform.openapi.operations import OPERATIONS, Operation
from noroshi_platform.openapi.schema import REFERENCE, TEXT, named, number, one_of, or_null, record
from noroshi_platform.schema.base import Json
from noroshi_platform.schema.events import EVENTS

_ABOUT = (
    "A V2X station. Values are in degrees (WGS 84, headings clockwise from north), metres, m/s and seconds,"
    " and null means unavailable. Later releases may add fields, routes, event types and drop reasons."
)
_QUERY: dict[str, Json] = {
    "near": {"schema": TEXT, "description": "LAT,LON; needs radius.", "example": "35.7056,139.7081"},
    "radius": {"schema": number(0, MAX_RADIUS), "description": "Metres; needs near."},
    "format": {"schema": one_of(("json", "geojson")), "description": "geojson gives a FeatureCollection."},
    "types": {"schema": {"type": "array", "items": one_of(EVENTS.selectable)}, "explode": False},
    "sensor": {"schema": SENSOR_NAME, "description": "For batches that name none."},
}
_BAD_REQUEST = "The request is malformed, or cannot be carried out as it is."
_REFUSALS = {
    403: "It comes from another site's page, or lacks a token and names a host that is not loopback.",
    500: "A fault in Noroshi.",
    503: "There is no room, no position fix or no working radio.",
}
_GEOMETRY = record({"type": one_of(("Point", "LineString")), "coordinates": {"type": "array"}})
_FEATURE = record(
    {"type": one_of(["Feature"]), "geometry": or_null(_GEOMETRY), "properties": {"type": "object"}}
)
_FEATURES = record({"type": one_of(["FeatureCollection"]), "features": {"type": "array", "items": _FEATURE}})


@functools.cache
def description() -> bytes:
    answers = [each.answer for each in OPERATIONS if each.answer and not isinstance(each.answer, str)]
    event: Any = functools.reduce(operator.or_, EVENTS)
    types = [event, *answers, *dict.fromkeys(each.refusal for each in OPERATIONS)]
    found, components = msgspec.json.schema_components(types, ref_template=REFERENCE)
    schemas = dict(zip(types, found, strict=True))
    paths: dict[str, Json] = {}
    for operation in OPERATIONS:
        method, path = operation.route.split()
        paths.setdefault(path, {})[method.lower()] = _described(operation, schemas)
    return msgspec.json.encode(
        {
            "openapi": "3.1.0",
            "info": {"title": "Noroshi", "version": metadata.version("noroshi"), "description": _ABOUT},
            # A station on loopback need have no token.
            "security": [{}, {"token": []}],
            "paths": paths,
            "components": {
                "schemas": components | BODIES | {"Event": schemas[event], "FeatureCollection": _FEATURES},
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }
    )


def _described(operation: Operation, schemas: dict[Any, Json]) -> Json:
    in_path = re.findall(r"\{(\w+)\}", operation.route)
    described: Json = {
        "operationId": operation.name,
        "summary": operation.summary,
        "parameters": [
            *({"name": name, "in": "path", "required": True, "schema": TEXT} for name in in_path),
            *({"name": name, "in": "query", **_QUERY[name]} for name in operation.query),
        ],
        "responses": _responses(operation, schemas),
    }
    if operation.body:
        is_required = bool(BODIES[operation.body]["required"])
        described["requestBody"] = {"required": is_required, "content": _json(named(operation.body))}
    if operation.messages:
        # OpenAPI has no words for what goes through a WebSocket.
        described["x-websocket-message"] = named(operation.messages)
    if not operation.needs_token:
        described["security"] = []
    return described


def _responses(operation: Operation, schemas: dict[Any, Json]) -> Json:
    meanings = {101: "The WebSocket is open."} if operation.messages else {200: "Done."}
    meanings |= _REFUSALS | dict(operation.others)
    reads_body = not operation.route.startswith("GET")
    if reads_body or operation.query:
        meanings[400] = _BAD_REQUEST
    if reads_body:
        meanings[413] = "The body is too large."
    if operation.needs_token:
        meanings[401] = "The station's token is missing or wrong."
    return {
        str(status): {"description": meaning, **_content(operation, status, schemas)}
        for status, meaning in sorted(meanings.items())
    }


def _content(operation: Operation, status: int, schemas: dict[Any, Json]) -> Json:
    if status == 101:
        return {}
    if status >= 400:
        return {"content": _json(schemas[operation.refusal] if status == 400 else named("Refusal"))}
    if isinstance(operation.answer, str):
        return {"content": {operation.answer: {"schema": TEXT}}}
    schema = schemas[operation.answer]
    if "format" in operation.query:
        schema = {"oneOf": [schema, named("FeatureCollection")]}
    return {"content": _json(schema)}


def _json(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}
