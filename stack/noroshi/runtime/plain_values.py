"""The plain meaning of one number, flag or choice, and the words for what a type takes.

Types are given as `msgspec.inspect` describes them. Each `as_...` returns None for a value with no meaning.
"""

import functools
import math
import unicodedata
from collections.abc import Iterable, Mapping
from enum import Enum
from numbers import Real
from typing import Any

from msgspec import inspect

from noroshi.runtime.spelling import canonical

NumberType = inspect.IntType | inspect.FloatType
ChoiceType = inspect.LiteralType | inspect.EnumType
ScalarType = NumberType | ChoiceType | inspect.StrType | inspect.BoolType

_REAL = (float, int, Real)  # the first two only for speed
_TRUE = ("true", "yes", "on", "1", "1.0")
_FALSE = ("false", "no", "off", "0", "0.0")


def unwrapped(kind: inspect.Type) -> inspect.Type:
    """Return a type without its description. Its bounds stay."""
    return kind.type if isinstance(kind, inspect.Metadata) else kind


def options_of(kind: inspect.Type) -> list[inspect.Type]:
    """Return the members of a union, or else the type alone, with None left out."""
    kind = unwrapped(kind)
    if isinstance(kind, inspect.UnionType):
        return [option for member in kind.types for option in options_of(member)]
    return [] if isinstance(kind, inspect.NoneType) else [kind]


def takes_none(kind: inspect.Type) -> bool:
    """Say whether None is among a type's values."""
    kind = unwrapped(kind)
    if isinstance(kind, inspect.UnionType):
        return any(map(takes_none, kind.types))
    return isinstance(kind, inspect.NoneType | inspect.AnyType)


def as_boolean(value: Any) -> bool | None:
    """Return what true, "Yes", "off", 1 and the like mean."""
    if isinstance(value, bool):
        return value
    if not isinstance(value, str | Real) and getattr(value, "shape", None) != ():  # as of numpy's bool
        return None
    word = unicodedata.normalize("NFKC", str(value)).strip().lower()
    return word in _TRUE if word in _TRUE + _FALSE else None


def as_number(kind: NumberType, value: Any) -> float | None:
    """Return a finite number within the type's bounds, which may have been in quotes, or 60.0 for 60."""
    if type(value) in (bool, list, dict):
        return None
    is_whole = isinstance(kind, inspect.IntType)
    if is_whole and type(value) is int:
        return value if _is_within(kind, value) else None
    try:
        number = float(value if isinstance(value, _REAL) else unicodedata.normalize("NFKC", str(value)))
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number) or not _is_within(kind, number) or (is_whole and not number.is_integer()):
        return None
    return int(number) if is_whole else number


def _is_within(kind: NumberType, number: float) -> bool:
    return not (
        (kind.ge is not None and number < kind.ge)
        or (kind.gt is not None and number <= kind.gt)
        or (kind.le is not None and number > kind.le)
        or (kind.lt is not None and number >= kind.lt)
    )


def choices_of(kind: ChoiceType) -> dict[str, Any]:
    """Return each word of a Literal or an Enum with its value. An Enum of numbers goes by its names."""
    if isinstance(kind, inspect.LiteralType):
        return {str(value): value for value in kind.values}
    return {each.value if isinstance(each.value, str) else each.name.lower(): each for each in kind.cls}


def as_choice(kind: ChoiceType, value: Any) -> Any:
    """Return the choice that `value` spells, or an Enum's member by its name or its value."""
    if type(value) is str and isinstance(kind, inspect.LiteralType) and value not in kind.values:
        choice = _by_spelling(kind.values).get(canonical(value))
        if choice is not None:
            return choice
    choices = choices_of(kind)
    if isinstance(kind, inspect.EnumType):
        names = {each.name: each for each in kind.cls}
        choices = names | {str(each.value): each for each in kind.cls} | choices
    word = spelt_by(value, choices)
    return None if word is None else choices[word]


@functools.lru_cache(maxsize=64)
def _by_spelling(choices: tuple[Any, ...]) -> dict[str, str]:
    """Return the words among a Literal's choices by their canonical forms. It is only a short cut."""
    words = [each for each in choices if isinstance(each, str) and each[:1].isalpha()]
    return {canonical(word): word for word in reversed(words)}


def spelt_by(value: Any, words: Iterable[str]) -> str | None:
    """Return the word that `value` spells, in any letter case and with any hyphens."""
    if isinstance(value, list | dict):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    given = value.name if isinstance(value, Enum) else str(value)
    words = list(words)
    if given in words:
        return given
    # In a number, a hyphen is a sign.
    if given.lstrip("-").isdigit():
        return None
    given = canonical(given)
    return next((word for word in words if canonical(word) == given), None)


def wanted(kind: inspect.Type) -> str:
    """Return the words for what a type takes, such as "a number from 0 to 163 m/s".

    `Meta(extra=...)` may give a number's "unit", or other words as "wanted".
    """
    extra: Mapping[str, str] = (kind.extra or {}) if isinstance(kind, inspect.Metadata) else {}
    if "wanted" in extra:
        return extra["wanted"]
    match bare := unwrapped(kind):
        case inspect.UnionType():
            return ", or ".join(wanted(each) for each in bare.types if options_of(each))
        case inspect.BoolType():
            return "true or false"
        case inspect.IntType() | inspect.FloatType():
            noun = "a whole number" if isinstance(bare, inspect.IntType) else "a number"
            return " ".join(filter(None, (noun, _bounds(bare), extra.get("unit"))))
        case inspect.LiteralType() | inspect.EnumType():
            return f"one of {', '.join(choices_of(bare))}"
        case inspect.StrType():
            count = _count(bare.min_length, bare.max_length)
            return f"text of {count} characters" if count else "text in quotes"
        case inspect.ListType() | inspect.VarTupleType():
            count = _count(bare.min_length, bare.max_length)
            are_objects = isinstance(unwrapped(bare.item_type), inspect.StructType | inspect.RawType)
            return f"a list of {count} {'objects' if are_objects else 'entries'}" if count else "a list"
        case inspect.TupleType():
            return f"a list of {len(bare.item_types)} entries"
    return "an object"


def _bounds(kind: NumberType) -> str:
    if kind.ge is not None and kind.le is not None:
        return f"from {kind.ge:.15g} to {kind.le:.15g}"
    limits = {"at least": kind.ge, "above": kind.gt, "at most": kind.le, "below": kind.lt}
    words = " and ".join(f"{name} {limit:.15g}" for name, limit in limits.items() if limit is not None)
    return f"of {words}" if words.startswith("at ") else words


def _count(low: int | None, high: int | None) -> str:
    if high is None:
        return f"at least {low}" if low else ""
    return f"{low} to {high}" if low else f"at most {high}"
