"""The bases of the stream's events, and the registry in which each is declared."""

import functools
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar
from urllib.parse import quote

from noroshi_platform.schema.base import Shape
from noroshi_platform.schema.lazy import LazyModule

if TYPE_CHECKING:
    from noroshi import events as core
else:
    core = LazyModule("noroshi.events")

# Builds an answer from an entry of the LDM, the present time and the station's `Ego`.
EntryBuilder = Callable[[Any, float, Any], Shape]


class Event(Shape, frozen=True, tag_field="type"):
    """Something that happened at `time`, by the station's clock."""

    time: datetime | None


class StationEvent(Event, frozen=True):
    """An event that is made from one of the core's."""

    @classmethod
    def of(cls, event: Any, time: datetime | None) -> Self:
        """Build it from the core's event."""
        raise NotImplementedError

    @staticmethod
    def takes(event: Any) -> bool:
        """Say whether this is the type for an event, where several are made from that event's class."""
        return True

    @staticmethod
    def subtopic(event: Any) -> str:
        """Return what follows the type in the event's MQTT topic. It holds no text from the air."""
        return ""


class ChangeEvent(Event, frozen=True):
    """A change in a table of the LDM. A subclass adds one field: the entry, under the name of its type."""

    change: str
    build_entry: ClassVar[EntryBuilder]


E = TypeVar("E", bound=Event)
S = TypeVar("S", bound=StationEvent)
C = TypeVar("C", bound=ChangeEvent)


def type_name(event_class: type[Event]) -> str:
    """Return the `type` that events of this class have in JSON."""
    return str(event_class.__struct_config__.tag)


def topic_level(name: str) -> str:
    """Return a name as one level of an MQTT topic, with all but letters, digits and `_.-~` percent-encoded.

    A `/` would start another level, and `+`, `#` or a control character would end the connection.
    """
    return re.sub(r"\W", lambda match: quote(match[0], safe=""), name)


class EventRegistry:
    """The classes of all the stream's events, and what each is made from."""

    def __init__(self) -> None:
        self.by_type: dict[str, type[Event]] = {}
        self.by_table: dict[str, type[ChangeEvent]] = {}
        self._core_names: dict[type[StationEvent], tuple[str, ...]] = {}
        # The classes that are made from a class of the core's.
        self.classes_for = functools.lru_cache(maxsize=256)(self._find_classes)

    def __iter__(self) -> Iterator[type[Event]]:
        return iter(self.by_type.values())

    @property
    def selectable(self) -> tuple[str, ...]:
        """The types among which a reader may choose."""
        return tuple(type_name(each) for each in self if issubclass(each, StationEvent | ChangeEvent))

    def made_from(self, *core_names: str) -> Callable[[type[S]], type[S]]:
        """Declare the event for these classes of `noroshi.events`, and for their subclasses."""

        def declare(event_class: type[S]) -> type[S]:
            self._core_names[event_class] = core_names
            return self._add(event_class)

        return declare

    def changes_of(self, table: str, build_entry: EntryBuilder) -> Callable[[type[C]], type[C]]:
        """Declare the event for each change in the LDM's table of this name."""

        def declare(event_class: type[C]) -> type[C]:
            event_class.build_entry = build_entry
            self.by_table[table] = event_class
            return self._add(event_class)

        return declare

    def notice(self, event_class: type[E]) -> type[E]:
        """Declare an event that a reader gets whichever types it chose."""
        return self._add(event_class)

    def class_for(self, event: "core.Event") -> type[StationEvent] | None:
        """Return the class that streams one of the core's events, or None if that is only for the host."""
        for event_class in self.classes_for(event.__class__):
            if event_class.takes(event):
                return event_class
        return None

    def _add(self, event_class: type[E]) -> type[E]:
        self.by_type[type_name(event_class)] = event_class
        return event_class

    def _find_classes(self, core_class: type) -> list[type[StationEvent]]:
        return [
            event_class
            for event_class, names in self._core_names.items()
            if any(issubclass(core_class, getattr(core, name)) for name in names)
        ]
