"""The station's events and the LDM's changes as JSON, for the stream's clients and the MQTT bridge.

Each is encoded once for all followers, and handed out in slices. A new follower is told of the entries that
are there as fast as it reads, and whenever no change waits. So it never hears of an older state after a
newer one, and a warning does not wait for 50,000 links.
"""

import asyncio
import itertools
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import msgspec

from noroshi.events import BasicDelivered, Delivered, Event
from noroshi.geo import Area, Position
from noroshi.ldm import searches
from noroshi.ldm.subscriptions import Change, KnownEntries, Subscription
from noroshi.ldm.table import Entry
from noroshi.runtime.steps import Steps
from noroshi_platform.daemon.host import Host
from noroshi_platform.system.pacing import another_slice, next_slice
from noroshi_platform.views.frames import event_type, event_view
from noroshi_platform.views.ldm import ENTRY_VIEWS
from noroshi_platform.views.pieces import LongList, json_pieces
from noroshi_platform.views.values import Json, iso_time

MAX_BACKLOG = 32 * 1024 * 1024  # octets
# A follower with less than this in its queue is ready for more of the entries that are there.
LOW_WATER = 64 * 1024  # octets
_LONG_MESSAGE = 256  # octets
# Estimates of the memory that an item holds.
_ITEM_SIZE = 256  # octets
_DECODED_SIZE = 200  # octets for each octet of a message
_LONG_VIEW_SIZE = 32 * 1024  # octets


class Sink(Protocol):
    """Where a follower's JSON goes."""

    @property
    def wants_more(self) -> bool:
        """Whether its queue is short. When that comes to hold, its owner calls `Feed.wake`."""

    def put(self, kind: str, subtopic: str, text: bytes) -> None: ...

    def lose(self) -> None:
        """Count an event that the feed had no room for."""


@dataclass(slots=True, eq=False)
class _Follower:
    sink: Sink
    types: frozenset[str]
    known: KnownEntries
    since: int  # the serial number of the last item before its time
    # The entries that were there when it came, each with its type.
    snapshot: Iterator[tuple[str, Entry | None]]


@dataclass(slots=True)
class _Item:
    """An event, or an entry's state at one moment."""

    serial: int
    kind: str
    now: float
    # The JSON of the event or the entry, or what makes its view.
    content: bytes | Callable[[], Json]
    size: int = _ITEM_SIZE
    subtopic: str = ""
    key: Hashable = None  # None for an event
    is_present: bool = False
    position: Position | None = None


_VIEW_OF_KIND = dict(ENTRY_VIEWS.values())


class Feed:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._followers: list[_Follower] = []
        self._newcomers: deque[_Follower] = deque()  # whose snapshots are not finished
        self._types: frozenset[str] = frozenset()
        self._has_areas = False
        self._backlog: deque[_Item] = deque()
        self._backlog_size = 0
        self._serial = 0
        self._subscription: Subscription | None = None
        self._task: asyncio.Task[None] | None = None

    @contextmanager
    def followed(self, sink: Sink, types: Collection[str], area: Area | None = None) -> Iterator[None]:
        """Give `sink` the entries that are there, and all that happens from now on."""
        follower = _Follower(sink, frozenset(types), KnownEntries(area), self._serial, self._snapshot(types))
        self._newcomers.append(follower)
        self._set_followers([*self._followers, follower])
        try:
            self.wake()
            yield
        finally:
            if follower in self._newcomers:
                self._newcomers.remove(follower)
            self._set_followers([each for each in self._followers if each is not follower])

    def wake(self) -> None:
        """Start handing out, if there is something to hand out."""
        if self._task is None and (self._backlog or self._ready_for_entries()):
            self._task = asyncio.create_task(self._hand_out())

    def notice(self, kind: str, fields: Json) -> bytes:
        """Return the JSON of an event that is for one follower alone."""
        return msgspec.json.encode(self._heading(kind, self._host.now()) | fields)

    def _heading(self, kind: str, now: float) -> Json:
        return {"type": kind, "time": iso_time(self._host.station.ego.clock.utc(now))}

    def _set_followers(self, followers: list[_Follower]) -> None:
        if followers and not self._followers:
            self._host.listeners.append(self._on_event)
        elif not followers:
            self._host.listeners.remove(self._on_event)
            self._backlog.clear()
            self._backlog_size = 0
        self._followers = followers
        self._types = frozenset().union(*(each.types for each in followers))
        self._has_areas = any(each.known.area for each in followers)
        if self._subscription is not None:
            self._subscription.cancel()
        if tables := [table for table, (kind, _) in ENTRY_VIEWS.items() if kind in self._types]:
            self._subscription = self._host.station.ldm.subscribe(self._on_change, tables, from_now=True)

    def _snapshot(self, types: Collection[str]) -> Iterator[tuple[str, Entry | None]]:
        for table in self._host.station.ldm.tables:
            if (kind := ENTRY_VIEWS[table.name][0]) in types:
                yield from zip(itertools.repeat(kind), searches.entries(table))

    def _on_event(self, event: Event) -> None:
        kind = event_type(event)
        if kind is None or not self._has_room_for(kind):
            return
        now = self._host.now()

        def view() -> Json:
            return self._heading(kind, now) | event_view(event, in_parts=True)

        item = _Item(self._serial + 1, kind, now, view, subtopic=_subtopic(event))
        if length := _length_if_long(event):
            item.size += length * _DECODED_SIZE
        else:
            item.content = msgspec.json.encode(view())
            item.size += len(item.content)
        self._add(item)

    def _on_change(self, change: Change) -> None:
        kind = ENTRY_VIEWS[change.table][0]
        if not self._has_room_for(kind):
            return
        if change.kind != "removed":
            self._add(self._item_of(kind, change.entry))
            return
        # A whole table can expire at once. What has gone changes no more, so its view can wait.
        now, ego, view = self._host.now(), self._host.station.ego, _VIEW_OF_KIND[kind]
        self._add(
            _Item(self._serial + 1, kind, now, lambda: view(change.entry, now, ego), key=change.entry.key)
        )

    def _item_of(self, kind: str, entry: Entry) -> _Item:
        now = self._host.now()
        view = _VIEW_OF_KIND[kind](entry, now, self._host.station.ego)
        item = _Item(self._serial + 1, kind, now, lambda: view, key=entry.key, is_present=True)
        if self._has_areas:
            item.position = entry.position_at(now)
        if LongList in map(type, view.values()):
            item.size += _LONG_VIEW_SIZE
        else:
            item.content = msgspec.json.encode(view)
            item.size += len(item.content)
        return item

    def _has_room_for(self, kind: str) -> bool:
        """Say whether an item of this type is wanted and fits. If it does not fit, count it as lost."""
        if self._backlog_size <= MAX_BACKLOG:
            return kind in self._types
        for follower in self._followers:
            if kind in follower.types:
                follower.sink.lose()
        return False

    def _add(self, item: _Item) -> None:
        self._serial = item.serial
        self._backlog.append(item)
        self._backlog_size += item.size
        self.wake()

    def _ready_for_entries(self) -> _Follower | None:
        """Return the next in turn of the newcomers that want more."""
        for _ in range(len(self._newcomers)):
            self._newcomers.rotate(-1)
            if self._newcomers[-1].sink.wants_more:
                return self._newcomers[-1]
        return None

    async def _hand_out(self) -> None:
        try:
            turn = await next_slice("events")
            for _ in self._steps():
                if turn.is_over:
                    turn = await another_slice("events")
        except Exception as error:
            # The item is off the backlog, so the rest go on.
            self._host.station.report_fault(error)
        finally:
            self._task = None
        self.wake()

    def _steps(self) -> Steps[None]:
        while True:
            if self._backlog:
                item = self._backlog.popleft()
                self._backlog_size -= item.size
                yield from self._tell(item, self._followers)
            elif follower := self._ready_for_entries():
                yield from self._tell_next_entry(follower)
            else:
                return
            yield

    def _tell_next_entry(self, follower: _Follower) -> Steps[None]:
        kind, entry = next(follower.snapshot, ("", None))
        if not kind:
            self._newcomers.remove(follower)
        elif entry is not None and follower.known.lacks(kind, entry, self._host.now()):
            yield from self._tell(self._item_of(kind, entry), [follower])

    def _tell(self, item: _Item, followers: list[_Follower]) -> Steps[None]:
        told: list[tuple[Sink, str | None]] = []
        for each in followers:
            if item.kind not in each.types or item.serial <= each.since:
                continue
            if item.key is None:
                told.append((each.sink, None))
            elif change := each.known.note(item.kind, item.key, item.is_present, item.position):
                told.append((each.sink, change))
        if not told:
            return
        content = item.content if isinstance(item.content, bytes) else (yield from _encoded(item.content()))
        texts: dict[str | None, bytes] = {None: content}
        for sink, change_told in told:
            if change_told not in texts:
                fields: dict[str, Any] = {"change": change_told, item.kind: msgspec.Raw(content)}
                texts[change_told] = msgspec.json.encode(self._heading(item.kind, item.now) | fields)
            sink.put(item.kind, item.subtopic, texts[change_told])


def _encoded(view: Json) -> Steps[bytes]:
    pieces = []
    for piece in json_pieces(view):
        pieces.append(piece)
        yield
    return b"".join(pieces)


def _length_if_long(event: Event) -> int:
    """Return the length of a message whose view takes long to make, and else 0."""
    if not isinstance(event, Delivered) or event.message is None:
        return 0
    length = len(event.segment.payload)
    return length if length > _LONG_MESSAGE or event.message.type == "mapem" else 0


def _subtopic(event: Event) -> str:
    """Only fixed words and numbers go into a topic."""
    if isinstance(event, Delivered | BasicDelivered) and event.message:
        return f"/{event.message.type}"
    return f"/{event.segment.port}" if isinstance(event, Delivered) else ""
