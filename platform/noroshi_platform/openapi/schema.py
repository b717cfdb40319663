"""Short ways to write JSON Schema."""

from collections.abc import Iterable

from noroshi_platform.schema.base import Json

REFERENCE = "#/components/schemas/{name}"
TEXT: Json = {"type": "string"}
FLAG: Json = {"type": "boolean"}


def named(name: str) -> Json:
    return {"$ref": REFERENCE.format(name=name)}


def told(schema: Json, description: str) -> Json:
    return schema | {"description": description}


def number(low: float, high: float) -> Json:
    return {"type": "number", "minimum": low, "maximum": high}


def whole(low: int, high: int) -> Json:
    return number(low, high) | {"type": "integer"}


def one_of(words: Iterable[str]) -> Json:
    return {"type": "string", "enum": list(words)}


def matching(pattern: str) -> Json:
    return {"type": "string", "pattern": f"^{pattern}$"}


def or_null(schema: Json) -> Json:
    return {"anyOf": [schema, {"type": "null"}]}


def list_of(item: Json, low: int, high: int) -> Json:
    return {"type": "array", "items": item, "minItems": low, "maxItems": high}


def record(required: Json, optional: Json | None = None, **more: object) -> Json:
    properties = required | (optional or {})
    closed = {"properties": properties, "required": list(required), "additionalProperties": False}
    return {"type": "object", **closed, **more}
