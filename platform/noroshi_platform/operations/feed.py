"""The station's events and the LDM's changes as JSON, for the stream's clients and the MQTT bridge.

Each is encoded once for all followers, and handed out in slices. A new follower is told of the entries that
are there as fast as it reads, and whenever no change waits. So it never hears of an older state after a
newer one, and a warning does not wait for 50,000 links.
"""

import asyncio
import functools
import itertools
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import msgspec

from noroshi import events as core
from noroshi.geo import Area, Position
from noroshi.ldm import searches
from noroshi.ldm.subscriptions import Change, KnownEntries, Subscription
from noroshi.ldm.table import Entry
from noroshi.runtime.steps import Steps
from noroshi_platform.daemon.host import Host
from noroshi_platform.schema.base import Shape, iso_time
from noroshi_platform.schema.event_base import ChangeEvent, Event, type_name
from noroshi_platform.schema.events import EVENTS
from noroshi_platform.schema.pieces import has_long_list, json_pieces
from noroshi_platform.system.pacing import another_slice, next_slice

MAX_BACKLOG = 32 * 1024 * 1024  # octets
# A follower with less than this in its queue is ready for more of the entries that are there.
LOW_WATER = 64 * 1024  # octets
_LONG_MESSAGE = 256  # octets
# Estimates of the memory that an update holds.
_UPDATE_SIZE = 256  # octets
_DECODED_SIZE = 200  # octets for each octet of a message
_LONG_ENTRY_SIZE = 32 * 1024  # octets


class Sink(Protocol):
    """Where a follower's JSON goes."""

    @property
    def wants_more(self) -> bool:
        """Whether its queue is short. When that comes to hold, its owner calls `Feed.wake`."""

    def put(self, topic: str, text: bytes) -> None:
        """Take an event's JSON. `topic` is its type, with any further levels of its MQTT topic."""

    def lose(self) -> None:
        """Count an event that the feed had no room for."""


def put_notice(sink: Sink, event: Event) -> None:
    """Give one follower an event that is for it alone."""
    sink.put(type_name(type(event)), msgspec.json.encode(event))


@dataclass(slots=True, eq=False)
class _Follower:
    """A stream's client or the bridge: what it asked for, and which entries it has been sent."""

    sink: Sink
    types: frozenset[str]
    known: KnownEntries
    since: int  # the serial number of the last update before its time
    # The entries that were there when it came, each with its type.
    snapshot: Iterator[tuple[str, Entry | None]]


@dataclass(slots=True)
class _Update:
    """An event, or an entry's state at one moment, that waits to be handed out."""

    serial: int
    kind: str  # the event's type
    now: float
    # The JSON of the event or the entry, or what builds it.
    content: bytes | Callable[[], Shape]
    size: int = _UPDATE_SIZE
    subtopic: str = ""
    key: Hashable = None  # None for an event
    is_present: bool = False
    position: Position | None = None


_KIND_OF_TABLE = {table: type_name(event_class) for table, event_class in EVENTS.by_table.items()}
_CHANGE_EVENTS: dict[str, type[ChangeEvent]] = {type_name(each): each for each in EVENTS.by_table.values()}


class Feed:
    """One station's events and changes, for any number of followers."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._followers: list[_Follower] = []
        self._newcomers: deque[_Follower] = deque()  # whose snapshots are not finished
        self._types: frozenset[str] = frozenset()
        self._has_areas = False
        self._backlog: deque[_Update] = deque()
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
        """Start the task that hands events and entries to the followers, if any are waiting."""
        if self._task is None and (self._backlog or self._ready_for_entries()):
            self._task = asyncio.create_task(self._hand_out())

    def time(self, now: float | None = None) -> datetime | None:
        """Return the `time` of an event that happens at `now` on the host's clock, or else at present."""
        utc = self._host.station.ego.clock.utc(self._host.now() if now is None else now)
        time: datetime | None = iso_time(utc)
        return time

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
        if tables := [table for table, kind in _KIND_OF_TABLE.items() if kind in self._types]:
            self._subscription = self._host.station.ldm.subscribe(self._on_change, tables, from_now=True)

    def _snapshot(self, types: Collection[str]) -> Iterator[tuple[str, Entry | None]]:
        for table in self._host.station.ldm.tables:
            if (kind := _KIND_OF_TABLE[table.name]) in types:
                yield from zip(itertools.repeat(kind), searches.entries(table))

    def _on_event(self, event: core.Event) -> None:
        event_class = EVENTS.class_for(event)
        if event_class is None or not self._has_room_for(kind := type_name(event_class)):
            return
        now = self._host.now()

        def build() -> Event:
            return event_class.of(event, self.time(now))

        update = _Update(self._serial + 1, kind, now, build, subtopic=event_class.subtopic(event))
        if length := _length_if_long(event):
            update.size += length * _DECODED_SIZE
        else:
            update.content = msgspec.json.encode(build())
            update.size += len(update.content)
        self._add(update)

    def _on_change(self, change: Change) -> None:
        kind = _KIND_OF_TABLE[change.table]
        if not self._has_room_for(kind):
            return
        if change.kind != "removed":
            self._add(self._update_of(kind, change.entry))
            return
        # A whole table can expire at once. What has gone changes no more, so it can be built later.
        now = self._host.now()
        build = functools.partial(_CHANGE_EVENTS[kind].build_entry, change.entry, now, self._host.station.ego)
        self._add(_Update(self._serial + 1, kind, now, build, key=change.entry.key))

    def _update_of(self, kind: str, entry: Entry) -> _Update:
        """Return the present state of an entry that is in its table."""
        now = self._host.now()
        answer = _CHANGE_EVENTS[kind].build_entry(entry, now, self._host.station.ego)
        update = _Update(self._serial + 1, kind, now, lambda: answer, key=entry.key, is_present=True)
        if self._has_areas:
            update.position = entry.position_at(now)
        if has_long_list(answer):
            update.size += _LONG_ENTRY_SIZE
        else:
            update.content = msgspec.json.encode(answer)
            update.size += len(update.content)
        return update

    def _has_room_for(self, kind: str) -> bool:
        """Say whether an update of this type is wanted and fits. If it does not fit, count it as lost."""
        if self._backlog_size <= MAX_BACKLOG:
            return kind in self._types
        for follower in self._followers:
            if kind in follower.types:
                follower.sink.lose()
        return False

    def _add(self, update: _Update) -> None:
        self._serial = update.serial
        self._backlog.append(update)
        self._backlog_size += update.size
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
            # The update is off the backlog, so the rest go on.
            self._host.station.report_fault(error)
        finally:
            self._task = None
        self.wake()

    def _steps(self) -> Steps[None]:
        while True:
            if self._backlog:
                update = self._backlog.popleft()
                self._backlog_size -= update.size
                yield from self._send(update, self._followers)
            elif follower := self._ready_for_entries():
                yield from self._send_next_entry(follower)
            else:
                return
            yield

    def _send_next_entry(self, follower: _Follower) -> Steps[None]:
        kind, entry = next(follower.snapshot, ("", None))
        if not kind:
            self._newcomers.remove(follower)
        elif entry is not None and follower.known.lacks(kind, entry, self._host.now()):
            yield from self._send(self._update_of(kind, entry), [follower])

    def _send(self, update: _Update, followers: list[_Follower]) -> Steps[None]:
        """Give an update to those followers that it concerns, encoded once for each kind of change."""
        receivers: list[tuple[Sink, str | None]] = []
        for each in followers:
            if update.kind not in each.types or update.serial <= each.since:
                continue
            if update.key is None:
                receivers.append((each.sink, None))
            elif noted := each.known.note(update.kind, update.key, update.is_present, update.position):
                receivers.append((each.sink, noted))
        if not receivers:
            return
        content = update.content
        if not isinstance(content, bytes):
            content = yield from _encoded(content())
        texts: dict[str | None, bytes] = {None: content}
        for sink, change in receivers:
            if change not in texts:
                # The entry is the last field, and is JSON already.
                build: Callable[..., ChangeEvent] = _CHANGE_EVENTS[update.kind]
                texts[change] = msgspec.json.encode(
                    build(self.time(update.now), change, msgspec.Raw(content))
                )
            sink.put(update.kind + update.subtopic, texts[change])


def _encoded(answer: Shape) -> Steps[bytes]:
    pieces = []
    for piece in json_pieces(answer):
        pieces.append(piece)
        yield
    return b"".join(pieces)


def _length_if_long(event: core.Event) -> int:
    """Return the length of a message whose event takes long to build, and else 0."""
    if not isinstance(event, core.Delivered) or event.message is None:
        return 0
    length = len(event.segment.payload)
    return length if length > _LONG_MESSAGE or event.message.type == "mapem" else 0
