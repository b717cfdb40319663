"""Answers with lists that are too long to make at once, and their JSON a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

import msgspec

S = TypeVar("S")
T = TypeVar("T")

POINTS_A_PIECE = 128  # points
LANES_A_PIECE = 2  # lanes
# JSON never holds this octet, so it can mark where a long list belongs.
_GAP = b"\0"


class LongList:
    """A list in an answer, whose items are built only as they are written."""

    # Not a dataclass, which msgspec would write as an object.
    def __init__(self, sources: Sequence[Any], build: Callable[[Any], Any], per_piece: int) -> None:
        self.sources = sources
        self.build = build
        self.per_piece = per_piece


def in_pieces(sources: Sequence[S], build: Callable[[S], T], per_piece: int) -> list[T]:
    """Return a stand-in for the list of what `build` makes of `sources`, which must not change.

    Only this module's functions can write an answer that holds one.
    """
    return cast("list[T]", LongList(sources, build, per_piece))


def has_long_list(answer: msgspec.Struct) -> bool:
    """Say whether one of an answer's own fields is to be written in pieces."""
    return LongList in map(type, msgspec.structs.astuple(answer))


def json_pieces(answer: object) -> Iterator[bytes]:
    """Yield an answer's JSON in pieces, each of which is quick to make."""
    long_lists: list[LongList] = []

    def leave_gap(value: object) -> msgspec.Raw:
        if not isinstance(value, LongList):
            raise TypeError(f"a {type(value).__name__} has no JSON form")
        long_lists.append(value)
        return msgspec.Raw(b"[" + _GAP + b"]")

    first, *rest = msgspec.json.encode(answer, enc_hook=leave_gap).split(_GAP)
    yield first
    for long_list, following in zip(long_lists, rest, strict=True):
        for start in range(0, len(long_list.sources), long_list.per_piece):
            sources = long_list.sources[start : start + long_list.per_piece]
            text = msgspec.json.encode(list(map(long_list.build, sources)))[1:-1]
            yield b"," + text if start else text
        yield following


def json_text(answer: object) -> bytes:
    """Return all of an answer's JSON at once, where no station waits for its turn."""
    return b"".join(json_pieces(answer))


def as_json(answer: object) -> Any:
    """Return an answer as the plain values that a reader of its JSON gets."""
    return msgspec.json.decode(json_text(answer))
