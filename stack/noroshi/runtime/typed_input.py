"""Turns what a person wrote, in a file or in Python, into typed settings.

It is forgiving about form and strict about meaning.
"""

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from numbers import Real
from typing import Any, cast

from msgspec import Struct, inspect
from msgspec.structs import asdict, force_setattr

KeyPath = tuple[str, ...]
_Record = inspect.StructType | inspect.DataclassType

_TRUE = ("true", "yes", "on", "1")
_FALSE = ("false", "no", "off", "0")


class InvalidValueError(ValueError):
    """A value with no plain meaning. `path` is its key."""

    def __init__(self, problem: str, path: KeyPath = ()) -> None:
        super().__init__(problem)
        self.path = path
        self.index = 0  # which entry of a list


class Verbatim(str):
    """Text that is taken exactly as it is, such as a password from the environment."""


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Settings that are checked against their annotations, whether a file or a program gives them.

    Each value becomes its plain meaning, or raises ValueError. A subclass adds rules in `_check`.
    """

    def __post_init__(self) -> None:
        kind = _struct_type(type(self))
        for field in kind.fields:
            value = getattr(self, field.name)
            if value is not field.default:
                force_setattr(self, field.name, _convert(field.type, value, (field.name,), kind))
        self._check()

    def _check(self) -> None:
        """Raise ValueError for what no annotation can forbid. Every value has its type by now."""


def canonical(name: str) -> str:
    """The same for station_id, Station-ID and stationId."""
    return re.sub(r"[-_\s]", "", unicodedata.normalize("NFKC", name)).lower()


def suggestion(word: str, choices: Iterable[str]) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), spellings, n=1)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def build(section: type, values: Mapping[str, Any], path: KeyPath = ()) -> Any:
    """Make an instance of a Struct or dataclass from the values at `path`. Raises InvalidValueError."""
    root = _struct_type(section)
    return _convert(root, values, path, root)


def choose(value: Any, choices: Sequence[Any], path: KeyPath) -> Any:
    """The choice that `value` spells, in any letter case and with any hyphens. Raises InvalidValueError."""
    word = value.name if isinstance(value, Enum) else str(value)
    for choice in choices:
        if choice == word:
            return choice
    for choice in choices:
        if canonical(choice) == canonical(word):
            return choice
    hint = suggestion(word, choices)
    if path == ("vehicle", "role") and canonical(word) in ("obu", "rsu"):
        hint = "; the station's own role belongs at the top, before any [section]"
    raise _refusal(path, f"must be one of {', '.join(choices)}, not {value!r}{hint}")


@functools.cache
def _struct_type(section: type) -> inspect.StructType:
    return cast(inspect.StructType, inspect.type_info(section))


def _refusal(path: KeyPath, problem: str) -> InvalidValueError:
    return InvalidValueError(f"{'.'.join(path)} {problem}", path)


def _convert(kind: inspect.Type, value: Any, path: KeyPath, root: inspect.Type) -> Any:
    match kind:
        case inspect.StructType() | inspect.DataclassType():
            return value if isinstance(value, kind.cls) else _section(kind, value, path, root)
        case inspect.UnionType():
            present = next(option for option in kind.types if not isinstance(option, inspect.NoneType))
            return None if value is None else _convert(present, value, path, root)
        case inspect.VarTupleType():
            return _entries(kind, value, path, root)
        case inspect.ListType():
            return list(_entries(kind, value, path, root))
        case inspect.DictType():
            if not isinstance(value, Mapping):
                raise _refusal(path, f"must be a table, as in [{'.'.join(path)}], not {value!r}")
            return {key: _convert(kind.value_type, each, (*path, key), root) for key, each in value.items()}
        case inspect.AnyType():
            return value
        case inspect.LiteralType():
            return choose(value, kind.values, path)
        case inspect.BoolType():
            return _boolean(value, path)
        case inspect.IntType() | inspect.FloatType():
            return _number(kind, value, path)
        case inspect.StrType():
            return _text(kind, value, path)
    raise TypeError(f"{'.'.join(path)} has a type that no setting can have")


def _entries(
    kind: inspect.VarTupleType | inspect.ListType, value: Any, path: KeyPath, root: inspect.Type
) -> tuple[Any, ...]:
    is_list = isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)
    given = value if is_list else [value]
    if kind.max_length is not None and len(given) > kind.max_length:
        raise _refusal(path, f"takes at most {kind.max_length} entries, not {len(given)}")
    entries = []
    for index, entry in enumerate(given):
        try:
            entries.append(_convert(kind.item_type, entry, path, root))
        except InvalidValueError as error:
            error.index = index
            raise
    return tuple(entries)


def _boolean(value: Any, path: KeyPath) -> bool:
    if isinstance(value, bool):
        return value
    word = unicodedata.normalize("NFKC", str(value)).strip().lower()
    if word not in _TRUE + _FALSE:
        raise _refusal(path, f"must be true or false, not {value!r}")
    return word in _TRUE


def _number(kind: inspect.IntType | inspect.FloatType, value: Any, path: KeyPath) -> float:
    whole = isinstance(kind, inspect.IntType)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    try:
        number = float(value if is_number else unicodedata.normalize("NFKC", str(value)))
    except (ValueError, OverflowError):
        number = math.nan
    low = -math.inf if kind.ge is None else kind.ge
    high = math.inf if kind.le is None else kind.le
    if not (math.isfinite(number) and low <= number <= high) or (whole and not number.is_integer()):
        bounds = f" from {low:.15g} to {high:.15g}" if math.isfinite(high) else ""
        wanted = "a whole number" if whole else "a number"
        raise _refusal(path, f"must be {wanted}{bounds}, not {value!r}")
    return int(number) if whole else number


def _text(kind: inspect.StrType, value: Any, path: KeyPath) -> str:
    if isinstance(value, Verbatim):
        return value
    if type(value) is int:
        value = str(value)
    elif hasattr(value, "__fspath__"):
        value = value.__fspath__()
    if not isinstance(value, str):
        raise _refusal(path, f"must be text in quotes, not {value!r}")
    if "\ufffd" in value:
        raise _refusal(path, "has characters of an unknown encoding; save the file as UTF-8")
    text = value.strip()
    if not text or "\0" in text:
        raise _refusal(path, "is empty or not text; give it a value or leave it out")
    if kind.max_length is not None and len(text) > kind.max_length:
        raise _refusal(path, f"takes at most {kind.max_length} characters, not {len(text)}")
    return text


def _section(kind: _Record, values: Any, path: KeyPath, root: inspect.Type) -> Any:
    # One section stands for another that has all its keys, as one kind's hazard rule does for another's.
    if isinstance(values, Section) and set(values.__struct_fields__) <= {field.name for field in kind.fields}:
        values = asdict(values)
    if not isinstance(values, Mapping):
        raise _refusal(path, f"must be a table, as in [{'.'.join(path)}], not {values!r}")
    fields = {canonical(field.name): field for field in kind.fields}
    arguments: dict[str, Any] = {}
    for written, value in values.items():
        key = str(written)
        field = fields.get(canonical(key))
        if field is None:
            raise InvalidValueError(_unknown_key(key, kind, root), (*path, key))
        if field.name in arguments:
            raise InvalidValueError(f"{field.name} is set twice; keep one", (*path, key))
        arguments[field.name] = _convert(field.type, value, (*path, field.name), root)
    for field in kind.fields:
        if field.required and field.name not in arguments:
            raise _refusal(path, f"needs {field.name}")
    try:
        return kind.cls(**arguments)
    except ValueError as error:
        blamed = next((name for name in arguments if name in str(error).lower()), None)
        raise InvalidValueError(str(error), (*path, blamed) if blamed else path) from None


def key_paths(kind: inspect.Type, path: KeyPath = ()) -> Iterator[KeyPath]:
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield (*path, field.name)
            yield from key_paths(field.type, (*path, field.name))


def _unknown_key(key: str, kind: _Record, root: inspect.Type) -> str:
    for *section, name in key_paths(root):
        if canonical(name) == canonical(key):
            place = f"under [{'.'.join(section)}]" if section else "at the top, before any [section]"
            return f"{name} belongs {place}"
    names = [field.name for field in kind.fields]
    hint = suggestion(key, names) or f"; the keys here are {', '.join(names)}"
    return f"unknown key {key!r}{hint}"
