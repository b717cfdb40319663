"""The events of GET /v1/stream, each under a topic."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import msgspec

from noroshi.events import Event
from noroshi_platform.daemon.host import Host
from noroshi_platform.mqtt.outbox import Outbox
from noroshi_platform.operations.feed import LOW_WATER, Feed
from noroshi_platform.views.frames import event_type
from noroshi_platform.views.values import Json


class Publisher:
    """Follows the feed into the outbox."""

    def __init__(self, host: Host, types: Collection[str], outbox: Outbox) -> None:
        self._feed = Feed(host)
        self._host = host
        self._types = frozenset(types)
        self._outbox = outbox
        self._is_publishing = False

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """For each connection, since subscribers missed whatever changed without one."""
        self._notify("connected", {"station_id": self._host.station.station_id})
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

    def count_if_missed(self, event: Event) -> None:
        if not self._is_publishing and event_type(event) in self._types:
            self.lose()

    def tell_of_loss(self, lost: int) -> None:
        self._notify("overflow", {"lost": lost})

    @property
    def wants_more(self) -> bool:
        return self._outbox.holds_less_than(LOW_WATER)

    def put(self, kind: str, subtopic: str, text: bytes) -> None:
        self._outbox.put_event(kind + subtopic, lambda: msgspec.Raw(text))

    def lose(self) -> None:
        self._outbox.lose_event()

    def _notify(self, kind: str, fields: Json) -> None:
        self.put(kind, "", self._feed.notice(kind, fields))
