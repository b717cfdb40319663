"""The API's description in OpenAPI 3.1, made from the table of operations and their types."""

import functools
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import msgspec
from msgspec import inspect

from noroshi.runtime.plain_values import options_of
from noroshi.runtime.typed_input import fields_of
from noroshi_platform.operations.base import Operation
from noroshi_platform.operations.http_only import ANY_EVENT
from noroshi_platform.operations.table import TABLE
from noroshi_platform.schema.answers import Refusal
from noroshi_platform.schema.base import Json
from noroshi_platform.schema.geojson import FeatureCollection
from noroshi_platform.schema.requests.base import Request
from noroshi_platform.schema.requests.queries import ListQuery

_ABOUT = (
    "A V2X station. Values are in degrees (WGS 84, headings clockwise from north), metres, m/s and seconds,"
    " and null means unavailable. Later releases may add fields, routes, event types and drop reasons."
)
_BAD_REQUEST = "The request is malformed, or cannot be carried out as it is."
_REFUSALS = {
    403: "It comes from another site's page, or lacks a token and names a host that is not loopback.",
    500: "A fault in Noroshi.",
    503: "There is no room, no position fix or no working radio.",
}
_REFERENCE = "#/components/schemas/{name}"
_TEXT = {"type": "string"}
_NULL = {"type": "null"}


@functools.cache
def description() -> bytes:
    """Return the whole document as JSON."""
    operations = TABLE.values()
    roots = [kind for each in operations for kind in (each.body, each.query) if kind]
    requests = dict.fromkeys(kind for root in roots for kind in request_types(root))
    others = [kind for each in operations for kind in (each.answer, each.refusal, each.messages)]
    types = [*requests, FeatureCollection, *(kind for kind in others if kind and not isinstance(kind, str))]
    found, components = msgspec.json.schema_components(types, ref_template=_REFERENCE)
    schemas = dict(zip(types, found, strict=True))
    for request in requests:
        assert request.__name__ in components, f"two of the API's types are named {request.__name__}"
        _finish_request(request, components[request.__name__], schemas)
    components["Event"] = schemas[ANY_EVENT]
    schemas[ANY_EVENT] = {"$ref": _REFERENCE.format(name="Event")}
    paths: dict[str, Json] = {}
    for operation in operations:
        entry = _described(operation, schemas, components)
        paths.setdefault(operation.path, {})[operation.method.lower()] = entry
    for query in {each.query for each in operations if each.query}:
        del components[query.__name__]
    return msgspec.json.encode(
        {
            "openapi": "3.1.0",
            "info": {"title": "Noroshi", "version": metadata.version("noroshi"), "description": _ABOUT},
            # A station on loopback need have no token.
            "security": [{}, {"token": []}],
            "paths": paths,
            "components": {
                "schemas": components,
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }
    )


def request_types(request: type[Request]) -> Iterator[type[Request]]:
    """Yield the type of a request, and those of all the objects within it."""
    yield request
    for field in fields_of(request).values():
        if inner := inner_request(field):
            yield from request_types(inner)


def inner_request(field: inspect.Field) -> type[Request] | None:
    """Return the type of the object, or of the list's objects, that a field holds, if it holds any."""
    if unread := _unread_entry(field):
        return unread
    for option in options_of(field.type):
        for each in options_of(getattr(option, "item_type", option)):
            if isinstance(each, inspect.StructType) and issubclass(each.cls, Request):
                return each.cls
    return None


def _unread_entry(field: inspect.Field) -> type[Request] | None:
    """Return the type of a list's entries, if the parser leaves them for the handler to read."""
    return (field.type.extra or {}).get("each") if isinstance(field.type, inspect.Metadata) else None


def _finish_request(request: type[Request], schema: Json, schemas: dict[Any, Json]) -> None:
    """Add to msgspec's schema what it cannot know, and keep to the plain spelling, which has no null."""
    schema |= request.schema_rules
    properties = schema["properties"]
    for field in fields_of(request).values():
        if unread := _unread_entry(field):
            properties[field.name]["items"] = schemas[unread]
        if field.default is None:
            properties[field.name] = _without_null(properties[field.name])


def _without_null(schema: Json) -> Json:
    rest = {key: value for key, value in schema.items() if key not in ("anyOf", "default")}
    options = [option for option in schema["anyOf"] if option != _NULL]
    return rest | (options[0] if len(options) == 1 else {"anyOf": options})


def _described(operation: Operation, schemas: dict[Any, Json], components: Json) -> Json:
    parameters: list[Json] = [
        {"name": name, "in": "path", "required": True, "schema": _TEXT} for name in operation.path_parameters
    ]
    if operation.query:
        parameters += _query_parameters(components[operation.query.__name__])
    described: Json = {
        "operationId": operation.name,
        "summary": operation.summary,
        "parameters": parameters,
        "responses": _responses(operation, schemas),
    }
    if operation.body:
        is_required = any(field.required for field in fields_of(operation.body).values())
        described["requestBody"] = {"required": is_required, "content": _json(schemas[operation.body])}
    if operation.messages:
        # OpenAPI has no words for what goes through a WebSocket.
        described["x-websocket-message"] = schemas[operation.messages]
    if not operation.needs_token:
        described["security"] = []
    return described


def _query_parameters(query: Json) -> Iterator[Json]:
    for name, schema in query["properties"].items():
        parameter = {"name": name, "in": "query", "required": name in query["required"], "schema": schema}
        if "description" in schema:
            parameter["description"] = schema["description"]
        if schema.get("type") == "array":
            parameter["explode"] = False
        yield parameter


def _responses(operation: Operation, schemas: dict[Any, Json]) -> Json:
    meanings = {101: "The WebSocket is open."} if operation.messages else {200: "Done."}
    meanings |= _REFUSALS | dict(operation.statuses)
    if operation.query or not operation.only_reads:
        meanings[400] = _BAD_REQUEST
    if not operation.only_reads:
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
        return {"content": _json(schemas[operation.refusal if status == 400 else Refusal])}
    if isinstance(operation.answer, str):
        return {"content": {operation.answer: {"schema": _TEXT}}}
    schema = schemas[operation.answer]
    if operation.query and issubclass(operation.query, ListQuery):
        schema = {"oneOf": [schema, schemas[FeatureCollection]]}
    return {"content": _json(schema)}


def _json(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}
