"""Subscriptions, which tell an application when an entry appears, changes or goes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from typing import Any, Literal

from msgspec import Struct

from noroshi.geo import Area, Position
from noroshi.ldm.table import Entry, Table, lies_in

Kind = Literal["added", "updated", "removed"]


class Change(Struct, frozen=True):
    """The news that an entry of a table was added, updated or removed.

    `entry` is the LDM's own, live entry: read it, and do not keep or alter it.
    """

    table: str
    kind: Kind
    entry: Entry


class KnownEntries:
    """The entries that have been reported to one subscriber.

    With an area, an entry is added when it is reported inside and removed when it is reported outside.
    """

    def __init__(self, area: Area | None) -> None:
        self.area = area
        self._keys: defaultdict[str, set[Hashable]] = defaultdict(set)

    def lacks(self, table: str, entry: Entry, now: float) -> bool:
        """Say whether the subscriber should know of a stored entry, and does not."""
        return entry.key not in self._keys[table] and (self.area is None or lies_in(entry, self.area, now))

    def note(self, table: str, key: Hashable, is_present: bool, position: Position | None) -> Kind | None:
        """Take in an entry's new state, and return what that is to the subscriber, if anything."""
        keys = self._keys[table]
        was_known = key in keys
        if is_present and (self.area is None or (position is not None and self.area.contains(position))):
            keys.add(key)
            return "updated" if was_known else "added"
        keys.discard(key)
        return "removed" if was_known else None


class Subscription:
    """A callback for the changes in some tables and an area. `Ldm.subscribe` makes one."""

    def __init__(
        self,
        callback: Callable[[Change], None],
        tables: Collection[str] | None,
        area: Area | None,
        from_now: bool = False,
    ) -> None:
        self.active = True
        self._callback = callback
        self._tables = tables
        self._area = area
        self._known = None if from_now else KnownEntries(None)

    def cancel(self) -> None:
        """Stop the reports."""
        self.active = False

    def offer(self, now: float, table: Table[Any], entry: Entry) -> None:
        """Report an entry's new state to the callback, if it concerns this subscription."""
        if not self.active or (self._tables is not None and table.name not in self._tables):
            return
        is_present = table.get(entry.key) is entry and entry.shown
        if is_present and self._area is not None and not lies_in(entry, self._area, now):
            is_present = False
        kind: Kind | None = "updated" if is_present else "removed"
        if self._known is not None:
            kind = self._known.note(table.name, entry.key, is_present, None)
        if kind is not None:
            self._callback(Change(table.name, kind, entry))
