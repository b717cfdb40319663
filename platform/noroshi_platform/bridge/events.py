"""The events of GET /v1/stream, each under a topic. Only fixed words and numbers go into a topic."""

from collections.abc import Callable, Collection

from noroshi.events import BasicDelivered, Delivered, Event
from noroshi.ldm.subscriptions import Change, Subscription
from noroshi_platform.bridge.outbox import Outbox
from noroshi_platform.host import Host
from noroshi_platform.views.frames import event_type, event_view
from noroshi_platform.views.ldm import ENTRY_VIEWS
from noroshi_platform.views.values import Json, iso_time


class Publisher:
    def __init__(self, host: Host, types: Collection[str], outbox: Outbox) -> None:
        self._host = host
        self._types = frozenset(types)
        self._outbox = outbox

    def start(self) -> Subscription:
        """At each connection, since subscribers missed whatever changed without one."""
        self._put("connected", lambda: {"station_id": self._host.station.station_id})
        tables = [table for table, (kind, _) in ENTRY_VIEWS.items() if kind in self._types]
        return self._host.station.ldm.subscribe(self._on_change, tables)

    def tell_of_loss(self, lost: int) -> None:
        self._put("overflow", lambda: {"lost": lost})

    def on_event(self, event: Event) -> None:
        kind = event_type(event)
        if kind is not None and kind in self._types:
            self._put(kind, lambda: event_view(event), _subtopic(event))

    def _on_change(self, change: Change) -> None:
        host, (kind, view) = self._host, ENTRY_VIEWS[change.table]
        self._put(
            kind, lambda: {"change": change.kind, kind: view(change.entry, host.now(), host.station.ego)}
        )

    def _put(self, kind: str, fields: Callable[[], Json], subtopic: str = "") -> None:
        """The fields are made only if there is room for them."""
        clock, now = self._host.station.ego.clock, self._host.now()
        self._outbox.put_event(
            kind + subtopic, lambda: {"type": kind, "time": iso_time(clock.utc(now)), **fields()}
        )


def _subtopic(event: Event) -> str:
    if isinstance(event, Delivered | BasicDelivered) and event.message:
        return f"/{event.message.type}"
    return f"/{event.segment.port}" if isinstance(event, Delivered) else ""
