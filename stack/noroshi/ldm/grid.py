"""A spatial index: cells of about 40 m, each inside a cell four times as wide, up to one for the Earth.

Moving a point costs the same however many there are, and a search opens only the cells that can matter.
"""

import heapq
import math
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from noroshi.geo import Position, metres_per_degree

K = TypeVar("K", bound=Hashable)
_Cell = tuple[int, int]

_LEVELS = 10
_WORLD = 4**_LEVELS
_UNITS_PER_DEGREE = _WORLD / 360


def _units(position: Position) -> tuple[float, float]:
    return (position.lon + 180) * _UNITS_PER_DEGREE % _WORLD, (position.lat + 90) * _UNITS_PER_DEGREE


class Grid(Generic[K]):
    def __init__(self) -> None:
        self._cell_of: dict[K, _Cell] = {}
        self._points: dict[_Cell, dict[K, tuple[float, float]]] = {}
        # For each level above the smallest cells, the occupied cells within each cell.
        self._children: list[dict[_Cell, list[_Cell]]] = [{} for _ in range(_LEVELS)]

    def put(self, key: K, position: Position | None) -> None:
        """Add or move a point; with no position, remove it."""
        if position is None:
            self._remove(key)
            return
        x, y = point = _units(position)
        cell = int(x), int(y)
        if self._cell_of.get(key) != cell:
            self._remove(key)
            self._cell_of[key] = cell
            if cell not in self._points:
                self._occupy(cell)
        self._points[cell][key] = point

    def _occupy(self, cell: _Cell) -> None:
        self._points[cell] = {}
        for level in self._children:
            parent = cell[0] >> 2, cell[1] >> 2
            if parent in level:
                level[parent].append(cell)
                return
            level[parent] = [cell]
            cell = parent

    def _remove(self, key: K) -> None:
        cell = self._cell_of.pop(key, None)
        if cell is None:
            return
        del self._points[cell][key]
        if self._points[cell]:
            return
        del self._points[cell]
        for level in self._children:
            parent = cell[0] >> 2, cell[1] >> 2
            level[parent].remove(cell)
            if level[parent]:
                return
            del level[parent]
            cell = parent

    def around(self, centre: Position, radius: float) -> Iterator[K]:
        """Every point within `radius`, nearest first, and perhaps a few just beyond it."""
        # A degree of longitude shrinks towards the poles, so measure where it is shortest.
        farthest = min(90.0, abs(centre.lat) + radius / 110_000)
        return self._search(centre, metres_per_degree(farthest)[0], radius * 1.01 + 1)

    def nearest(self, centre: Position) -> Iterator[K]:
        """Every point, nearest first."""
        return self._search(centre, metres_per_degree(centre.lat)[0], math.inf)

    def _search(self, centre: Position, metres_east: float, radius: float) -> Iterator[K]:
        if not self._points:
            return
        x, y = _units(centre)
        east = metres_east / _UNITS_PER_DEGREE
        north = metres_per_degree(centre.lat)[1] / _UNITS_PER_DEGREE
        half_world = _WORLD / 2
        found: list[K] = []
        # Entries are (least possible distance, level, cell); level -1 is a point, by its index in `found`.
        level, cell = _LEVELS, (0, 0)
        while level and len(only := self._children[level - 1][cell]) == 1:
            level, cell = level - 1, only[0]
        frontier = [(0.0, level, cell)]
        while frontier:
            gap, level, cell = heapq.heappop(frontier)
            if gap > radius:
                return
            if level < 0:
                yield found[cell[0]]
            elif level == 0:
                for key, (px, py) in self._points[cell].items():
                    dx = (px - x + half_world) % _WORLD - half_world
                    heapq.heappush(frontier, (math.hypot(dx * east, (py - y) * north), -1, (len(found), 0)))
                    found.append(key)
            else:
                size = 4 ** (level - 1)
                half = size / 2
                for child in self._children[level - 1][cell]:
                    dx = abs((child[0] * size + half - x + half_world) % _WORLD - half_world) - half
                    dy = abs(child[1] * size + half - y) - half
                    gap = math.hypot(dx * east if dx > 0 else 0, dy * north if dy > 0 else 0)
                    heapq.heappush(frontier, (gap, level - 1, child))
