"""The types that a service may give its settings."""

from dataclasses import dataclass, field
from enum import Enum, IntEnum
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import pytest
from msgspec import Meta, defstruct

from noroshi.runtime.typed_input import InvalidValueError, build


class Side(Enum):
    NEAR_SIDE = "near"
    OFF_SIDE = "off"


class Level(IntEnum):
    LOW = 1
    HIGH = 2


class Spot(NamedTuple):
    lat: float
    lon: float = 0.0


@dataclass
class Gate:
    side: Side
    spots: list[Spot] = field(default_factory=list)


def built(kind, value):
    return build(defstruct("Settings", [("it", kind)]), {"it": value}, ("service", "gate")).it


@pytest.mark.parametrize(
    ("kind", "written", "meant"),
    [
        (Side, "Near", Side.NEAR_SIDE),
        (Side, "off-side", Side.OFF_SIDE),
        (Side, Side.OFF_SIDE, Side.OFF_SIDE),
        (Level, "high", Level.HIGH),
        (Level, 1.0, Level.LOW),
        (Literal[10, 20], "20", 20),
        (Spot, {"LAT": "1"}, Spot(1.0)),
        (Spot, [1, 2], Spot(1.0, 2.0)),
        (Gate, {"side": "off", "spots": {"lat": 1}}, Gate(Side.OFF_SIDE, [Spot(1.0)])),
        (tuple[int, str], ["1", 2], (1, "2")),
        (dict[str, int], {"A b": 2.0}, {"A b": 2}),
        (dict[int, bool], {"5": "yes"}, {5: True}),
        (Any, {"a": [1]}, {"a": [1]}),
        (int | str, "5", "5"),
        (int | str, 5.0, 5),
        (int, 2**63 + 1, 2**63 + 1),
        (Annotated[float, Meta(gt=0, description="A span")] | None, "2", 2.0),
    ],
)
def test_a_value_becomes_its_type(kind, written, meant):
    assert repr(built(kind, written)) == repr(meant)


@pytest.mark.parametrize(
    ("kind", "value", "words"),
    [
        (Side, "naer", "must be one of near, off, not 'naer'; did you mean 'near'?"),
        (Level, -1, "must be one of low, high, not -1"),
        (Spot, [1, 2, 3], "takes at most 2 entries, not 3"),
        (Spot, {}, "needs lat"),
        (tuple[int, int], [1], "must be a list of 2 entries, not [1]"),
        (Annotated[float, Meta(gt=0)], 0, "must be a number above 0, not 0"),
        (Annotated[int, Meta(ge=1)], 0, "must be a whole number of at least 1, not 0"),
        (Annotated[str, Meta(pattern="^a")], "b", "must match ^a, not 'b'"),
        (bool, "x" * 500, f"must be true or false, not '{'x' * 39}..."),
    ],
)
def test_a_refusal_names_the_key_the_bound_and_the_value(kind, value, words):
    with pytest.raises(InvalidValueError) as caught:
        built(kind, value)
    assert (str(caught.value), caught.value.path) == (f"service.gate.it {words}", ("service", "gate", "it"))


@pytest.mark.parametrize(("kind", "name"), [(Path, "Path"), (set[int], "set"), (bytes, "bytes")])
def test_a_type_that_no_setting_can_have_is_named(kind, name):
    with pytest.raises(TypeError, match=rf"^service\.gate\.it has the type {name}, .* NamedTuple$"):
        built(kind, "a")


def test_a_misplaced_key_is_sent_to_its_place_under_the_services_own_table():
    with pytest.raises(InvalidValueError, match=r"^it belongs under \[service\.gate\]$"):
        built(Gate, {"side": "off", "it": 1})
