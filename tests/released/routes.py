"""Flattens an OpenAPI document, and real answers, to fields such as `position.lat`, and compares them.

In a field's path, `[]` is any item of a list, `*` any value of a map, and `<hazard>` the member of a union
whose `type` is that. A field is described by words: its JSON types, `required`, its choices as `=word`, and
in a request its bounds.
"""

import json

TYPES = {"null", "boolean", "integer", "number", "string", "array", "object"}
_LOWER = ("minimum", "minLength", "minItems")
_UPPER = ("maximum", "maxLength", "maxItems")


def flatten(document):
    """Return the name, statuses and fields of each route, which no component's name is part of."""
    routes = {}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            request, answer = {}, {}
            for parameter in operation.get("parameters", ()):
                parameter = _resolved(document, parameter)
                if parameter["in"] == "query":
                    name = f"?{parameter['name']}"
                    _walk(document, parameter["schema"], name, request, parameter.get("required", False))
            body = _resolved(document, operation.get("requestBody", {}))
            for content in body.get("content", {}).values():
                _walk(document, content["schema"], "body", request, body.get("required", False))
            if message := operation.get("x-websocket-message"):
                _walk(document, message, "message", answer if path == "/v1/stream" else request)
            for status, response in operation["responses"].items():
                for media, content in _resolved(document, response).get("content", {}).items():
                    root = "refusal" if int(status) >= 400 else "answer" if "json" in media else media
                    _walk(document, content["schema"], root, answer)
            routes[f"{method.upper()} {path}"] = {
                "operation": operation["operationId"],
                "statuses": " ".join(operation["responses"]),
                "takes": _joined(request),
                "gives": _joined(answer),
            }
    return routes


def _joined(fields):
    return {
        path: " ".join(sorted(words, key=lambda word: (word not in TYPES, "=" in word, word)))
        for path, words in fields.items()
    }


def _resolved(document, schema):
    while "$ref" in schema:
        target = document
        for part in schema["$ref"].split("/")[1:]:
            target = target[part]
        schema = {key: value for key, value in schema.items() if key != "$ref"} | target
    return schema


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum", [])


def _walk(document, schema, path, fields, required=False):
    schema = _resolved(document, schema)
    words = fields.setdefault(path, set())
    words.update(["required"] * required)
    for member in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        member = _resolved(document, member)
        tags = _choices(_resolved(document, member.get("properties", {}).get("type", {})))
        _walk(document, member, f"{path}<{tags[0]}>" if len(tags) == 1 else path, fields)
    kinds = schema.get("type", [])
    words.update([kinds] if isinstance(kinds, str) else kinds)
    for choice in _choices(schema):
        words.add(type_of(choice))
        words.update([f"={choice}"] * (choice is not None))
    words.update(f"{bound}={json.dumps(schema[bound])}" for bound in _LOWER + _UPPER if bound in schema)
    for name, member in schema.get("properties", {}).items():
        _walk(document, member, f"{path}.{name}", fields, name in schema.get("required", ()))
    for item in (*schema.get("prefixItems", ()), schema.get("items")):
        if isinstance(item, dict):
            _walk(document, item, f"{path}[]", fields)
    if isinstance(values := schema.get("additionalProperties"), dict):
        _walk(document, values, f"{path}.*", fields)


def type_of(value):
    """Return the JSON type of a value."""
    kinds = {bool: "boolean", int: "integer", float: "number", str: "string", list: "array", dict: "object"}
    return kinds.get(type(value), "null")


def _types(words):
    """Return the JSON types that a field's words allow."""
    named = TYPES.intersection(words) or TYPES
    return named | {"integer"} if "number" in named else named


def _lost_choices(old, new):
    before, after = ({word for word in words if word.startswith("=")} for words in (old, new))
    return sorted(before - after) if after else []


def answer_faults(old_fields, new_fields):
    """Yield each field that a reader of the old answers would miss or misread."""
    for path, text in old_fields.items():
        if path not in new_fields:
            yield f"{path} is missing"
            continue
        old, new = text.split(), new_fields[path].split()
        if _types(new) - _types(old) or ("required" in old and "required" not in new):
            yield f"{path} was `{text}` and is `{new_fields[path]}`"
        elif lost := _lost_choices(old, new):
            yield f"{path} has lost {' '.join(lost)}"


def request_faults(old_fields, new_fields):
    """Yield each field for which a request that fitted the old schema no longer fits."""
    for path, text in old_fields.items():
        if path not in new_fields:
            yield f"{path} is missing"
            continue
        old, new = text.split(), new_fields[path].split()
        if _types(old) - _types(new) or _is_tighter(old, new):
            yield f"{path} took `{text}` and takes `{new_fields[path]}`"
        elif lost := _lost_choices(old, new):
            yield f"{path} no longer takes {' '.join(lost)}"
    for path, text in new_fields.items():
        parent = path.rpartition(".")[0]
        was_required = "required" in old_fields.get(path, "").split()
        if "required" in text.split() and not was_required and (not parent or parent in old_fields):
            yield f"{path} is now required"


def _is_tighter(old, new):
    """Say whether a bound has moved inwards. One that is newly stated may have held all along."""
    before, after = (dict(word.split("=", 1) for word in words if "=" in word[1:]) for words in (old, new))
    moved = {bound: float(after[bound]) - float(before[bound]) for bound in before.keys() & after.keys()}
    return any(change > 0 if bound in _LOWER else change < 0 for bound, change in moved.items())
