"""One JSON object of a nested request body, read field by field. Each ValueError names the field's path."""

import codecs
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Self

import msgspec

from noroshi.runtime.spelling import canonical, suggestion

_MAX_SHOWN = 40


def shown(value: Any) -> str:
    """A value as it was typed, on one short line."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else f"a list of {len(value)}"
    text = msgspec.json.encode(value).decode()
    return text if len(text) <= _MAX_SHOWN else f"{text[:_MAX_SHOWN]}..."


def parse_json(body: bytes) -> Any:
    """An empty body is an empty object. Raises ValueError."""
    try:
        return msgspec.json.decode(body.removeprefix(codecs.BOM_UTF8) or b"{}")
    except UnicodeDecodeError:
        raise ValueError("the body must be JSON in UTF-8") from None
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"the body is not valid JSON: {error}") from None


def check_names(values: Any, path: str, known: Sequence[str], ignored: Collection[str] = ()) -> None:
    if not isinstance(values, dict):
        raise ValueError(f"{path or 'the body'} must be an object, not {shown(values)}")
    for name in values:
        if name not in known and name not in ignored:
            hint = suggestion(name[:_MAX_SHOWN], known) or f"; the fields are {', '.join(known)}"
            raise ValueError(f"unknown field {name[:_MAX_SHOWN]!r}{path and f' in {path}'}{hint}")


class Fields:
    """A field that is null counts as left out."""

    def __init__(self, values: Any, path: str, known: Sequence[str], ignored: Collection[str] = ()) -> None:
        check_names(values, path, known, ignored)
        self.path = path
        self._values = {name: value for name, value in values.items() if value is not None}

    @classmethod
    def parse(cls, body: bytes, known: Sequence[str], ignored: Collection[str] = ()) -> Self:
        return cls(parse_json(body), "", known, ignored)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            raise ValueError(f"{self.path_of(name)} is missing")
        return self._values[name]

    def get(self, name: str, default: Any) -> Any:
        return self._values.get(name, default)

    def path_of(self, name: str) -> str:
        return f"{self.path}.{name}" if self.path else name

    def wrong(self, name: str, wanted: str, hint: str = "") -> ValueError:
        return ValueError(f"{self.path_of(name)} must be {wanted}, not {shown(self[name])}{hint}")

    def number(self, name: str, low: float, high: float, unit: str = "") -> float:
        if type(self[name]) not in (int, float) or not low <= self[name] <= high:
            raise self.wrong(name, f"a number from {low:g} to {high:g} {unit}".rstrip())
        return float(self[name])

    def whole(self, name: str, high: int) -> int:
        if type(self[name]) not in (int, float) or not 0 <= self[name] <= high or self[name] % 1:
            raise self.wrong(name, f"a whole number from 0 to {high}")
        return int(self[name])

    def flag(self, name: str) -> bool:
        if name in self and not isinstance(self[name], bool):
            raise self.wrong(name, "true or false")
        return name in self and bool(self[name])

    def age(self, name: str, utc: float, limit: float, sender: str) -> float:
        """The seconds since a time that must be within `limit` of `utc`; 0 if it is left out."""
        try:
            given = self.get(name, utc)
            if isinstance(given, str):
                moment = datetime.fromisoformat(given)
                given = moment.timestamp() if moment.tzinfo else None
            age: float = utc - given
        except (ValueError, TypeError, OverflowError):
            raise self.wrong(
                name, 'Unix seconds, or a time with its zone as in "2026-01-31T09:30:00.1Z"'
            ) from None
        if abs(age) > limit:
            raise ValueError(
                f"{name} is {-age:+.1f} s from the station's clock, and at most {limit:g} s will do;"
                f" set the {sender}'s clock, or leave {name} out"
            )
        return max(0.0, age)

    def choice(self, name: str, meanings: Mapping[str, str]) -> str:
        word = self[name] if isinstance(self[name], str) else ""
        for spelling, meaning in meanings.items():
            if canonical(spelling) == canonical(word):
                return meaning
        raise self.wrong(name, f"one of {', '.join(meanings)}", suggestion(word[:_MAX_SHOWN], meanings))

    def objects(self, name: str, low: int, high: int, known: Sequence[str]) -> list["Fields"]:
        items = self[name] if low or name in self else []
        if not isinstance(items, list) or not low <= len(items) <= high:
            raise self.wrong(name, f"a list of {low} to {high} objects")
        return [Fields(item, f"{self.path_of(name)}[{index}]", known) for index, item in enumerate(items)]
