"""A service's way to the station's link records, with the clock, the position and trust taken care of."""

from collections.abc import Callable, Iterable

from noroshi.drops import DropError
from noroshi.events import BasicDelivered, Delivered
from noroshi.ldm.link_queue import HeldRecord
from noroshi.ldm.link_source import LinkSource, StoredLink
from noroshi.ldm.road_links import RoadLink
from noroshi.messages.links import LinksMessage, encode_links
from noroshi.messages.registry import Body
from noroshi.runtime.context import Context
from noroshi.t109.basic_message import BasicMessage
from noroshi.vehicle.ego import Fix
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle, slot_of

# A full store is restored in parts, with a pause between them for other work.
_PAUSE = 0.005  # seconds
_RESTORED_AT_A_TIME = 32  # records


class LinkSharing:
    """The link records that a station holds: takes in measured and heard ones, and hands out bundles."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._config = context.config.links
        self._store = context.ldm.link_records
        self._subscribers: list[Callable[[], object]] = []
        self._awaits_fix = False
        self._store.on_added(self._on_added)
        context.ego.listen(self._on_fix)

    def subscribe(self, callback: Callable[[], object]) -> None:
        """Call `callback` whenever the station gains a record."""
        self._subscribers.append(self._context.timers.attributed(callback))

    def has_records(self) -> bool:
        """Say whether any record is still young enough to be sent."""
        self._store.expire(self._slot())
        return len(self._store) > 0

    def add_measured(self, link: RoadLink, speed: float, left_at: float) -> None:
        """Add the mean speed, in m/s, over a link that this vehicle left at `left_at` on its own clock."""
        utc = self._context.ego.clock.utc(left_at)
        if (record := LinkRecord.measured(link.start, link.end, utc, speed)) is not None:
            self._context.outbox.counts.links_measured += 1
            self._store.add_own(record, self._slot())

    def add_heard(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Add the records in a "links" or "basic" message, each as trusted as the message."""
        if isinstance(event, Delivered):
            if isinstance(message, LinksMessage):
                self._hear(message.records, LinkSource(event.trust, event.packet.author))
        elif isinstance(message, BasicMessage) and message.free_area:
            try:
                records = message.link_records(self._config.service_id, self._context.ego.utc())
            except DropError:
                # The vehicle itself is as good as ever, so its frame is not dropped.
                self._context.outbox.counts.bad_bundles += 1
            else:
                self._hear(records, LinkSource(author=event.sender))

    def next_bundle(self, message: BasicMessage) -> bytes | None:
        """Return the next bundle for a basic message's free area. Its records now count as sent."""
        # From the message's own values, which are all that a receiver has to count from.
        origin = message.origin(self._context.ego.utc())
        return self._bundle(origin, in_packet=False) if origin else None

    def next_payload(self) -> bytes | None:
        """Return the next bundle as a "links" message. Its records now count as sent."""
        ego = self._context.ego
        if ego.position is None:
            return None
        origin = Origin.at(ego.position, ego.utc())
        bundle = self._bundle(origin, in_packet=True) if origin.slot >= 0 else None
        return None if bundle is None else encode_links(self._context.station_id, origin, bundle)

    def restore(self, stored: Iterable[StoredLink]) -> None:
        """Take back stored records, and again at the first fix, since the clock may be wrong until then."""
        records = list(stored) if self._config.enabled else []
        self._offer(records)
        self._awaits_fix = self._context.ego.fix is None and bool(records)
        self._store.keep_for_later(records if self._awaits_fix else [])

    def _slot(self) -> int:
        return slot_of(self._context.ego.utc())

    def _hear(self, records: tuple[LinkRecord, ...], source: LinkSource) -> None:
        if self._config.enabled:
            context = self._context
            self._store.hear(records, context.timers.now, self._slot(), context.ego.position, source)

    def _bundle(self, origin: Origin, in_packet: bool) -> bytes | None:
        return encode_bundle(self._store.choose(self._context.timers.now, origin, in_packet), origin)

    def _on_added(self, held: HeldRecord) -> None:
        context = self._context
        context.ldm.links.add(held, context.timers.now, context.ego.utc())
        for subscriber in self._subscribers:
            subscriber()

    def _on_fix(self, fix: Fix | None) -> None:
        if self._awaits_fix and fix is not None:
            self._awaits_fix = False
            self._offer_again()

    def _offer(self, stored: list[StoredLink]) -> None:
        slot = self._slot()
        for each in stored:
            self._store.restore(each[0], each[1], slot, self._context.ego.position, *each[2:])

    def _offer_again(self, start: int = 0) -> None:
        end = start + _RESTORED_AT_A_TIME
        self._offer(self._store.restored[start:end])
        if end < len(self._store.restored):
            self._context.timers.after(_PAUSE, lambda: self._offer_again(end))
        else:
            self._store.keep_for_later([])
