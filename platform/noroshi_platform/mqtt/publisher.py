"""The events of GET /v1/stream, each under a topic."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import msgspec

from noroshi import events as core
from noroshi_platform.daemon.host import Host
from noroshi_platform.mqtt.outbox import Outbox
from noroshi_platform.operations.feed import LOW_WATER, Feed, put_notice
from noroshi_platform.schema.event_base import Event, type_name
from noroshi_platform.schema.events import EVENTS, OverflowEvent


class ConnectedEvent(Event, frozen=True, tag="connected"):
    """The bridge has a new connection to its broker. The stream has no such event."""

    station_id: int


class Publisher:
    """A follower of the feed, which puts each event in the bridge's outbox."""

    def __init__(self, host: Host, types: Collection[str], outbox: Outbox) -> None:
        self._feed = Feed(host)
        self._host = host
        self._types = frozenset(types)
        self._outbox = outbox
        self._is_publishing = False

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """Follow the feed afresh for one connection, since subscribers missed what changed without one."""
        put_notice(self, ConnectedEvent(self._feed.time(), self._host.station.station_id))
        self._is_publishing = True
        try:
            with self._feed.followed(self, self._types):
                yield
        finally:
            self._is_publishing = False

    def refill(self) -> None:
        """Ask for more of a snapshot, once there is room for enough to be worth a slice."""
        if self._outbox.holds_less_than(LOW_WATER // 2):
            self._feed.wake()

    def count_if_missed(self, event: core.Event) -> None:
        """Count an event as lost if it would have been published, had there been a connection."""
        if self._is_publishing:
            return
        event_class = EVENTS.class_for(event)
        if event_class is not None and type_name(event_class) in self._types:
            self.lose()

    def tell_of_loss(self, lost: int) -> None:
        """Publish how many events were lost."""
        put_notice(self, OverflowEvent(self._feed.time(), lost))

    @property
    def wants_more(self) -> bool:
        """Whether the outbox has room for more of the LDM's entries."""
        return self._outbox.holds_less_than(LOW_WATER)

    def put(self, topic: str, text: bytes) -> None:
        """Queue an event for its topic."""
        self._outbox.put_event(topic, lambda: msgspec.Raw(text))

    def lose(self) -> None:
        """Count an event that will not be published."""
        self._outbox.lose_event()
