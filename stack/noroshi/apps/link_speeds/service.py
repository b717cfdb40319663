"""Link sharing: measures the links that this vehicle drives, and passes on every station's records."""

from collections.abc import Iterable

from noroshi.access.shares import LINK_SPEEDS, Claim
from noroshi.apps.link_speeds.matching import MapMatcher
from noroshi.drops import DropError
from noroshi.events import BasicDelivered
from noroshi.geonet.request import SendRequest
from noroshi.ldm.link_queue import HeldRecord
from noroshi.ldm.link_source import LinkSource, StoredLink
from noroshi.messages.links import LINKS_PORT, LinksMessage, encode_links
from noroshi.messages.registry import Body
from noroshi.services.base import Service
from noroshi.t109.basic_message import BasicMessage
from noroshi.vehicle.ego import Fix
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle, slot_of
from noroshi.wire.packet import LINKS_SLOT, Packet

__all__ = ["LinkSpeedService", "StoredLink"]

_BACKGROUND, _LIFETIME = 3, 2.0
# In step with the basic messages, the packets would get the same few of the records that take turns.
_JITTER = 0.2
# Their speed says nothing about the traffic's.
_NOT_TRAFFIC = ("pedestrian", "bicycle", "tram")
# A full store is restored or cleared in parts, with this many seconds between them for other work.
_PAUSE = 0.005
_RESTORED_AT_A_TIME = 32


class LinkSpeedService(Service):
    message_types = ("links", "basic")

    def start(self) -> None:
        context = self.context
        self._config, self._store = context.config.links, self.ldm.link_records
        self._is_sending = False
        self._awaits_fix = False
        self._store.signs = context.security.signer is not None
        if not self._config.enabled:
            return
        self._store.listeners.append(self._on_new_record)
        context.free_area[self._config.service_id] = self._bundle
        context.ego.listen(self._on_fix)
        measures = self.role == "obu" and context.config.vehicle.type not in _NOT_TRAFFIC
        self._matcher = MapMatcher(links) if len(links := self.ldm.roads.links) and measures else None

    def restore(self, stored: Iterable[StoredLink]) -> None:
        """Tried again at the first fix, since the clock may be wrong until then."""
        records = list(stored) if self._config.enabled else []
        self._offer(records)
        self._awaits_fix = self.fix is None and bool(records)
        self._store.restored = records if self._awaits_fix else []

    def stored(self) -> list[StoredLink]:
        return [each for each in self._store.stored() if each is not None]

    def on_new_identity(self) -> None:
        """A record of the link that it is on would say where the old pseudonym was."""
        if self._config.enabled and self._matcher is not None:
            self._matcher = MapMatcher(self.ldm.roads.links)

    def _offer(self, stored: list[StoredLink]) -> None:
        ego = self.context.ego
        slot = slot_of(ego.utc())
        for each in stored:
            self._store.restore(each[0], each[1], slot, ego.position, *each[2:])

    def _offer_again(self, start: int = 0) -> None:
        end = start + _RESTORED_AT_A_TIME
        self._offer(self._store.restored[start:end])
        if end < len(self._store.restored):
            self.after(_PAUSE, lambda: self._offer_again(end))
        else:
            self._store.restored = []

    def _on_fix(self, fix: Fix | None) -> None:
        ego = self.context.ego
        if self._awaits_fix and fix is not None:
            self._awaits_fix = False
            self._offer_again()
        if self._matcher is None or (fix is not None and fix.surveyed):
            return
        for link, speed, left in self._matcher.update(ego.taken if fix else self.now, fix):
            if (record := LinkRecord.measured(link.start, link.end, ego.clock.utc(left), speed)) is not None:
                self.context.outbox.counts.links_measured += 1
                self._store.add_own(record, slot_of(ego.utc()))

    def receive(self, packet: Packet, message: Body) -> None:
        if isinstance(message, LinksMessage):
            self._hear(message.records, self.context.ego.utc(), LinkSource(packet.trust, packet.author))

    def on_basic(self, event: BasicDelivered, message: BasicMessage) -> None:
        if message.free_area:
            utc = self.context.ego.utc()
            try:
                self._hear(
                    message.link_records(self._config.service_id, utc), utc, LinkSource(author=event.sender)
                )
            except DropError:
                # The vehicle itself is as good as ever, so its frame is not dropped.
                self.context.outbox.counts.bad_bundles += 1

    def _hear(self, records: tuple[LinkRecord, ...], utc: float, source: LinkSource) -> None:
        if self._config.enabled:
            self._store.hear(records, self.now, slot_of(utc), self.context.ego.position, source)

    def _on_new_record(self, held: HeldRecord) -> None:
        self.ldm.links.add(held, self.now, self.context.ego.utc())
        if not self._is_sending and self.router.access.carries(LINKS_SLOT):
            self._is_sending = True
            self.after(self.random.uniform(0, self._config.interval), self._send_packet)

    def _bundle(self, origin: Origin, in_packet: bool = False) -> bytes | None:
        return encode_bundle(self._store.choose(self.now, origin, in_packet), origin)

    def _send_packet(self) -> None:
        ego = self.context.ego
        self._store.expire(slot_of(ego.utc()))
        self._is_sending = len(self._store) > 0
        if not self._is_sending:
            return
        self.after(self._config.interval * self.random.uniform(1 - _JITTER, 1 + _JITTER), self._send_packet)
        # A record counts as sent once it is chosen, so none is chosen to replace a bundle that still waits.
        if ego.position is None or self.router.access.is_waiting(LINKS_SLOT):
            return
        origin = Origin.at(ego.position, ego.utc())
        if origin.slot >= 0 and (bundle := self._bundle(origin, in_packet=True)) is not None:
            payload = encode_links(self.station_id, origin, bundle)
            self.send_in_share(
                SendRequest(
                    port=LINKS_PORT,
                    payload=payload,
                    traffic_class=_BACKGROUND,
                    lifetime=_LIFETIME,
                    slot=LINKS_SLOT,
                ),
                Claim(LINK_SPEEDS),
            )
