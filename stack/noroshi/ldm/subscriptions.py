"""Telling applications when an entry appears, changes or goes."""

from collections.abc import Callable, Collection, Hashable
from typing import Any, Literal

from msgspec import Struct

from noroshi.geo import Area
from noroshi.ldm.table import Entry, Table, lies_in


class Change(Struct, frozen=True):
    """`entry` is the LDM's own, live entry: read it, and do not keep or alter it."""

    table: str
    kind: Literal["added", "updated", "removed"]
    entry: Entry


class Subscription:
    """With an area, an entry is added when it is reported inside and removed when it is reported outside."""

    def __init__(
        self, callback: Callable[[Change], None], tables: Collection[str] | None, area: Area | None
    ) -> None:
        self.active = True
        self._callback = callback
        self._tables = tables
        self._area = area
        self._known: set[tuple[str, Hashable]] = set()

    def cancel(self) -> None:
        self.active = False

    def offer(self, now: float, table: Table[Any], entry: Entry) -> None:
        if not self.active or (self._tables is not None and table.name not in self._tables):
            return
        key = table.name, entry.key
        present = table.get(entry.key) is entry and entry.shown
        if present and (self._area is None or lies_in(entry, self._area, now)):
            kind: Literal["added", "updated"] = "updated" if key in self._known else "added"
            self._known.add(key)
            self._callback(Change(table.name, kind, entry))
        elif key in self._known:
            self._known.remove(key)
            self._callback(Change(table.name, "removed", entry))
