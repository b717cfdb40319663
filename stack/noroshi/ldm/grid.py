"""A spatial index: one cell for the Earth, and within each cell that is crowded, cells a quarter as wide.

Moving a point costs the same however many there are, and a search opens only the cells that can matter.
"""

import heapq
import math
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from noroshi.geo import Position, metres_per_degree

K = TypeVar("K", bound=Hashable)

# A unit is the width of the finest cells, about a centimetre. No message tells closer points apart.
_WORLD = 4**16  # units around the equator
_UNITS_PER_DEGREE = _WORLD / 360
_CROWDED = 24  # points, above which a cell is split
_SPARSE = 8  # points, at or below which a lone cell merges into its parent


def _units(position: Position) -> complex:
    """Return a position as units east and north. A complex number takes a third of the memory of a pair."""
    return complex((position.lon + 180) * _UNITS_PER_DEGREE % _WORLD, (position.lat + 90) * _UNITS_PER_DEGREE)


class _Cell(Generic[K]):
    """A square that holds either points or smaller cells."""

    __slots__ = ("children", "parent", "points", "south", "west", "width")

    def __init__(self, parent: "_Cell[K] | None", west: int, south: int, width: int) -> None:
        self.parent = parent
        self.west = west
        self.south = south
        self.width = width
        self.points: dict[K, complex] = {}
        self.children: dict[int, _Cell[K]] | None = None

    def holds(self, point: complex) -> bool:
        return 0 <= point.real - self.west < self.width and 0 <= point.imag - self.south < self.width

    def index_of(self, x: float, y: float) -> int:
        """Return which of its 16 parts holds that place."""
        quarter = self.width >> 2
        return (int(x) - self.west) // quarter * 4 + (int(y) - self.south) // quarter

    def leaf_for(self, point: complex) -> "_Cell[K]":
        """Return the smallest cell that holds the point, made if need be."""
        cell = self
        while cell.children is not None:
            index = cell.index_of(point.real, point.imag)
            child = cell.children.get(index)
            if child is None:
                quarter = cell.width >> 2
                child = _Cell(
                    cell, cell.west + index // 4 * quarter, cell.south + index % 4 * quarter, quarter
                )
                cell.children[index] = child
            cell = child
        return cell


class Grid(Generic[K]):
    """An index of keys by position, for searches from the nearest outwards."""

    def __init__(self) -> None:
        self._root: _Cell[K] = _Cell(None, 0, 0, _WORLD)
        self._cell_of: dict[K, _Cell[K]] = {}
        # A cell that holds every point. It spares a walk from the root.
        self._top = self._root

    def put(self, key: K, position: Position | None) -> None:
        """Add or move a point; with no position, remove it."""
        cell = self._cell_of.get(key)
        if position is None:
            if cell is not None:
                del self._cell_of[key]
                self._leave(key, cell)
            return
        point = _units(position)
        if cell is None:
            if not self._top.holds(point):
                self._top = self._root
            self._add(key, point, self._top)
            self._lower_top()
        elif cell.holds(point):
            cell.points[key] = point
        else:
            around = cell
            while around.parent is not None and not around.holds(point):
                around = around.parent
            if around.width > self._top.width:
                self._top = around
            self._add(key, point, around)
            self._leave(key, cell)

    def _lower_top(self) -> None:
        while self._top.children is not None and len(self._top.children) == 1:
            (self._top,) = self._top.children.values()

    def _add(self, key: K, point: complex, within: _Cell[K]) -> None:
        cell = within.leaf_for(point)
        self._cell_of[key] = cell
        cell.points[key] = point
        if len(cell.points) > _CROWDED and cell.width > 1:
            crowd = cell.points
            cell.points = {}
            cell.children = {}
            for each_key, each_point in crowd.items():
                self._add(each_key, each_point, cell)

    def _leave(self, key: K, cell: _Cell[K]) -> None:
        del cell.points[key]
        # Cells that are no longer needed go, so that a crowd which has left takes no memory.
        while (parent := cell.parent) is not None and parent.children is not None:
            if cell.children is not None or len(cell.points) > _SPARSE:
                return
            if len(parent.children) == 1:
                parent.children = None
                parent.points = dict(cell.points)
                self._cell_of.update(dict.fromkeys(parent.points, parent))
                if self._top is cell:
                    self._top = parent
                cell = parent
            elif cell.points:
                return
            else:
                del parent.children[parent.index_of(cell.west, cell.south)]
                if len(parent.children) > 1:
                    return
                (cell,) = parent.children.values()

    def around(self, centre: Position, radius: float) -> Iterator[K]:
        """Yield every point within `radius` metres, nearest first, and perhaps a few just beyond it."""
        # A degree of longitude shrinks towards the poles, so measure where it is shortest.
        farthest = min(90.0, abs(centre.lat) + radius / 110_000)
        return self._search(centre, metres_per_degree(farthest)[0], radius * 1.01 + 1)

    def nearest(self, centre: Position) -> Iterator[K]:
        """Yield every point, nearest first."""
        return self._search(centre, metres_per_degree(centre.lat)[0], math.inf)

    def _search(self, centre: Position, metres_east: float, radius: float) -> Iterator[K]:
        if not self._cell_of:
            return
        origin = _units(centre)
        x = origin.real
        y = origin.imag
        east = metres_east / _UNITS_PER_DEGREE
        north = metres_per_degree(centre.lat)[1] / _UNITS_PER_DEGREE
        half_world = _WORLD / 2
        self._lower_top()
        found: list[K] = []
        cells = [self._top]
        # Each item is the least possible distance, whether it is a cell, and its index in one of those lists.
        frontier = [(0.0, True, 0)]
        while frontier:
            _, is_cell, index = heapq.heappop(frontier)
            if not is_cell:
                yield found[index]
                continue
            cell = cells[index]
            if cell.children is not None:
                half = cell.width / 8
                for child in cell.children.values():
                    dx = abs((child.west + half - x + half_world) % _WORLD - half_world) - half
                    dy = abs(child.south + half - y) - half
                    gap = math.hypot(dx * east if dx > 0 else 0, dy * north if dy > 0 else 0)
                    if gap <= radius:
                        heapq.heappush(frontier, (gap, True, len(cells)))
                        cells.append(child)
            elif len(cell.points) > _CROWDED:
                # It is one of the finest, so any number of points in it are equally near.
                yield from cell.points
            else:
                for key, point in cell.points.items():
                    dx = (point.real - x + half_world) % _WORLD - half_world
                    gap = math.hypot(dx * east, (point.imag - y) * north)
                    if gap <= radius:
                        heapq.heappush(frontier, (gap, False, len(found)))
                        found.append(key)
