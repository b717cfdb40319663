"""Turns what a person typed into typed settings: forgiving about form, strict about meaning."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

from msgspec import inspect

KeyPath = tuple[str, ...]

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class InvalidValueError(Exception):
    def __init__(self, path: KeyPath, problem: str) -> None:
        super().__init__(problem)
        self.path = path
        self.index = 0  # which entry of a list


def canonical(name: str) -> str:
    """The same for station_id, Station-ID and stationId."""
    return re.sub(r"[-_\s]", "", unicodedata.normalize("NFKC", name)).lower()


def suggestion(word: str, choices: Iterable[str]) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), spellings, n=1)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def build(section: type, values: dict[str, Any]) -> Any:
    """An instance of the msgspec Struct `section`. Raises InvalidValueError."""
    root = inspect.type_info(section)
    return _convert(root, values, (), root)


def _convert(kind: inspect.Type, value: Any, path: KeyPath, root: inspect.Type) -> Any:
    name = ".".join(path)
    match kind:
        case inspect.UnionType():
            present = next(option for option in kind.types if not isinstance(option, inspect.NoneType))
            return _convert(present, value, path, root)
        case inspect.StructType():
            if not isinstance(value, dict):
                raise InvalidValueError(path, f"{name} must be a table, as in [{name}]")
            return _section(kind, value, path, root)
        case inspect.VarTupleType():
            items = value if isinstance(value, list) else [value]
            if kind.max_length is not None and len(items) > kind.max_length:
                raise InvalidValueError(path, f"{name} takes at most {kind.max_length} entries")
            return tuple(_item(kind.item_type, item, index, path, root) for index, item in enumerate(items))
        case inspect.LiteralType():
            choices = [str(choice) for choice in kind.values]
            for choice in choices:
                if canonical(choice) == canonical(str(value)):
                    return choice
            hint = suggestion(str(value), choices)
            if path == ("vehicle", "role") and canonical(str(value)) in ("obu", "rsu"):
                hint = "; the station's own role belongs at the top, before any [section]"
            raise InvalidValueError(path, f"{name} must be one of {', '.join(choices)}, not {value!r}{hint}")
        case inspect.BoolType():
            if canonical(str(value)) not in _BOOLEANS:
                raise InvalidValueError(path, f"{name} must be true or false, not {value!r}")
            return _BOOLEANS[canonical(str(value))]
        case inspect.IntType() | inspect.FloatType():
            return _number(kind, value, path)
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise InvalidValueError(path, f"{name} must be text in quotes")
    if "\ufffd" in value:
        raise InvalidValueError(path, f"{name} has characters of an unknown encoding; save the file as UTF-8")
    if not value.strip() or "\0" in value:
        raise InvalidValueError(path, f"{name} is empty or not text; give it a value or leave it out")
    return value.strip()


def _item(kind: inspect.Type, value: Any, index: int, path: KeyPath, root: inspect.Type) -> Any:
    try:
        return _convert(kind, value, path, root)
    except InvalidValueError as error:
        error.index = index
        raise


def _number(kind: inspect.IntType | inspect.FloatType, value: Any, path: KeyPath) -> float:
    whole = isinstance(kind, inspect.IntType)
    try:
        number = float(unicodedata.normalize("NFKC", str(value)))
    except ValueError:
        number = math.nan
    low, high = -math.inf if kind.ge is None else kind.ge, math.inf if kind.le is None else kind.le
    if not (math.isfinite(number) and low <= number <= high) or (whole and not number.is_integer()):
        bounds = f" from {low:.15g} to {high:.15g}" if math.isfinite(high) else ""
        wanted = "a whole number" if whole else "a number"
        raise InvalidValueError(path, f"{'.'.join(path)} must be {wanted}{bounds}, not {value!r}")
    return int(number) if whole else number


def _section(kind: inspect.StructType, values: dict[str, Any], path: KeyPath, root: inspect.Type) -> Any:
    fields = {canonical(field.name): field for field in kind.fields}
    arguments: dict[str, Any] = {}
    for key, value in values.items():
        field = fields.get(canonical(key))
        if field is None:
            raise InvalidValueError((*path, key), _unknown_key(key, kind, root))
        if field.name in arguments:
            raise InvalidValueError((*path, key), f"{field.name} is set twice; keep one")
        arguments[field.name] = _convert(field.type, value, (*path, field.name), root)
    for field in kind.fields:
        if field.required and field.name not in arguments:
            raise InvalidValueError(path, f"{'.'.join(path)} needs {field.name}")
    try:
        return kind.cls(**arguments)
    except ValueError as error:
        blamed = next((name for name in arguments if name in str(error).lower()), None)
        raise InvalidValueError((*path, blamed) if blamed else path, str(error)) from None


def key_paths(kind: inspect.Type, path: KeyPath = ()) -> Iterator[KeyPath]:
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield (*path, field.name)
            yield from key_paths(field.type, (*path, field.name))


def _unknown_key(key: str, kind: inspect.StructType, root: inspect.Type) -> str:
    for *section, name in key_paths(root):
        if canonical(name) == canonical(key):
            place = f"under [{'.'.join(section)}]" if section else "at the top, before any [section]"
            return f"{name} belongs {place}"
    names = [field.name for field in kind.fields]
    hint = suggestion(key, names) or f"; the keys here are {', '.join(names)}"
    return f"unknown key {key!r}{hint}"
