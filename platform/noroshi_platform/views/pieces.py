"""Views with parts that are too long to make at once, and their JSON a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import msgspec

from noroshi.messages.mapem import Intersection, Mapem
from noroshi_platform.views.values import Json, typed

_POINTS_A_PIECE = 128
_LANES_A_PIECE = 2
# JSON never holds this octet, so it can mark where a part belongs.
_GAP = b"\0"


class LongList:
    """A list in a view whose items are made only as they are written. `items` must not change."""

    # Not a dataclass, which msgspec would write as an object.
    def __init__(self, items: Sequence[Any], view: Callable[[Any], Any], per_piece: int) -> None:
        self.items = items
        self.view = view
        self.per_piece = per_piece


def points_view(points: Sequence[Any]) -> LongList | list[Json]:
    if len(points) > _POINTS_A_PIECE:
        return LongList(points, typed, _POINTS_A_PIECE)
    return list(map(typed, points))


def lanes_view(intersection: Intersection) -> LongList:
    return LongList(intersection.lanes, typed, _LANES_A_PIECE)


def mapem_view(mapem: Mapem) -> Json:
    """Computed lanes let one frame hold thousands of points."""
    intersections = [
        typed(msgspec.structs.replace(each, lanes=())) | {"lanes": lanes_view(each)}
        for each in mapem.intersections
    ]
    return dict(typed(msgspec.structs.replace(mapem, intersections=())), intersections=intersections)


def whole(view: Json) -> Json:
    """Return a view with the long lists among its own fields made."""
    for name, value in view.items():
        if isinstance(value, LongList):
            view[name] = list(map(value.view, value.items))
    return view


def json_pieces(view: Json) -> Iterator[bytes]:
    """Yield a view's JSON in pieces, each of which is quick to make."""
    long_lists: list[LongList] = []

    def leave_gap(value: object) -> msgspec.Raw:
        if not isinstance(value, LongList):
            raise TypeError(f"a {type(value).__name__} has no JSON form")
        long_lists.append(value)
        return msgspec.Raw(b"[" + _GAP + b"]")

    first, *rest = msgspec.json.encode(view, enc_hook=leave_gap).split(_GAP)
    yield first
    for long_list, following in zip(long_lists, rest, strict=True):
        for start in range(0, len(long_list.items), long_list.per_piece):
            items = long_list.items[start : start + long_list.per_piece]
            text = msgspec.json.encode(list(map(long_list.view, items)))[1:-1]
            yield b"," + text if start else text
        yield following
