"""A whole station with no sockets, threads, files or clock. The daemon, replay and the demo all drive it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from random import Random

from noroshi.access.media import radio_kinds
from noroshi.apps.crossing.assistant import CrossingAssistant
from noroshi.apps.link_speeds.service import LinkSpeedService, StoredLink
from noroshi.config import StationConfig
from noroshi.drops import DropError, Reason
from noroshi.events import BasicDelivered, Delivered, Dropped, Event, FixChanged, Transmission
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.geonet.router import Router
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.ldm.local_dynamic_map import Ldm
from noroshi.ldm.roads import RoadMap
from noroshi.runtime.context import Context
from noroshi.runtime.outbox import Outbox
from noroshi.runtime.timers import Timers
from noroshi.security.entity import SecurityEntity, make_signer, station_id_of
from noroshi.security.pseudonyms import Pseudonyms
from noroshi.security.signer import Credentials
from noroshi.services.awareness.service import CaService
from noroshi.services.base import Service
from noroshi.services.hazards.compose import StoredHazard
from noroshi.services.hazards.request import HazardRequest
from noroshi.services.hazards.service import DenService
from noroshi.services.intersections import IntersectionService
from noroshi.services.perception import PerceptionService
from noroshi.services.proxy.sensors import Detection
from noroshi.services.proxy.service import ProxyService
from noroshi.services.signal_controller import SignalController
from noroshi.t109.basic_message import BasicMessage
from noroshi.t109.basic_service import BasicMessageService
from noroshi.t109.framing import stand_in_address
from noroshi.vehicle.data import SignalValues, VehicleData
from noroshi.vehicle.ego import Ego, Fix
from noroshi.wire.certificate import Certificate
from noroshi.wire.dissect import Dissection, dissect
from noroshi.wire.report import Report

SERVICES: tuple[type[Service], ...] = (
    CaService,
    CrossingAssistant,
    DenService,
    IntersectionService,
    BasicMessageService,
    LinkSpeedService,
    PerceptionService,
)
ROADSIDE_SERVICES: tuple[type[Service], ...] = (ProxyService, SignalController)
NOT_ROADSIDE = "only a roadside unit does this; start the station with --role rsu"


class Station:
    """Every input takes `now`, seconds on a monotonic clock.

    After each input the driver takes the transmissions and events, and calls `advance` by `next_wake()`.
    """

    def __init__(
        self,
        config: StationConfig,
        *,
        now: float,
        utc: float,
        seed: int,
        radios: Sequence[str] = ("radio",),
        kinds: Mapping[str, str] | None = None,
        mac: bytes | None = None,
        roads: RoadMap | None = None,
        services: Sequence[type[Service]] = (),
        trust: Iterable[Certificate] = (),
        credentials: Credentials | None = None,
    ) -> None:
        """`utc` is the Unix time at `now`. `mac` is the address to start with if the config sets none.

        `kinds` names the radios that are not ITS-G5. `services` run beside the station's own, and their
        instances are in `self.services`. With `credentials` it signs what it sends.
        """
        media = radio_kinds(radios, kinds)
        random = Random(seed)
        self.config = config
        self._outbox = Outbox()
        self._timers = Timers(now, self._outbox.fault)
        self.counts = self._outbox.counts
        self.ego = Ego(config.gnss, self._timers, utc)
        self.vehicle_data = VehicleData(self._timers, config.vehicle.signal_timeout)
        self.ldm = Ldm(config, self._timers, roads or RoadMap(), random, self.counts.crowding)
        self._table_state = self.ldm.table_state
        signer = make_signer(credentials, config.station_id, utc, random) if credentials else None
        self.security = SecurityEntity(config.security, self._timers, self.ego, trust, signer)
        if (station_id := config.station_id) is None:
            station_id = station_id_of(signer.certificate) if signer else random.randrange(1, 2**32)
        self._context = Context(
            config,
            station_id,
            tuple(media),
            random,
            self._timers,
            self.ego,
            self.vehicle_data,
            self.ldm,
            self._outbox,
            self.security,
            media,
        )
        self.router = Router(self._context, mac)
        self.channels = self.router.access.channels
        built_in = SERVICES + ROADSIDE_SERVICES if config.role == "rsu" else SERVICES
        own = [service(self._context, self.router) for service in built_in]
        self.proxy = next((service for service in own if isinstance(service, ProxyService)), None)
        self.controller = next((service for service in own if isinstance(service, SignalController)), None)
        self.services = [service(self._context, self.router) for service in services]
        self._warnings = next(service.own for service in own if isinstance(service, DenService))
        self._links = next(service for service in own if isinstance(service, LinkSpeedService))
        self._by_type: dict[str, list[Service]] = {}
        self._by_port: dict[int, list[Service]] = {}
        for service in own + self.services:
            for name in service.message_types:
                self._by_type.setdefault(name, []).append(service)
            for port in service.ports:
                self._by_port.setdefault(port, []).append(service)
        self.pseudonyms: Pseudonyms | None = None
        if media and config.uses_pseudonyms(signs=signer is not None):
            self.pseudonyms = Pseudonyms(self._context, self.router, own + self.services)
        self._had_fix = False
        self.ego.listen(self._announce_fix)

    @property
    def station_id(self) -> int:
        return self._context.station_id

    @property
    def address(self) -> bytes:
        return self.router.access.address

    @property
    def now(self) -> float:
        """The time of the latest input."""
        return self._timers.now

    def next_wake(self) -> float:
        """Infinite if nothing is pending."""
        due, expiry = self._timers.next_due(), self._table_state.next_expiry
        return due if due < expiry else expiry

    def advance(self, now: float) -> None:
        if now >= self.ego.stale_at:
            # After a pause, the timers that are overdue must not send the position from before it.
            self._timers.now = max(now, self._timers.now)
            self.ego.drop_stale_fix()
        self._timers.advance(now)
        if self._timers.now >= self._table_state.next_expiry:
            self._timers.isolate(self.ldm.expire)
        if self._table_state.watched:
            self.ldm.publish()

    def set_fix(self, now: float, fix: Fix | None) -> None:
        self.advance(now)
        self.ego.update(fix)
        self.ldm.publish()

    def set_signals(self, now: float, values: SignalValues, valid_for: float | None = None) -> None:
        """Raises ValueError for an unknown signal or an impossible value."""
        self.advance(now)
        self.vehicle_data.update(values, valid_for)
        self.ldm.publish()

    def raise_hazard(self, now: float, request: HazardRequest) -> HazardId:
        """Raises DropError if there is no fix or no room, or if the warning could never leave."""
        self.advance(now)
        with self._outbox.counting_refusal():
            key = self._warnings.trigger(request, is_request=True)
        self.ldm.publish()
        return key

    def update_hazard(self, now: float, key: HazardId, changes: HazardRequest) -> None:
        """Raises LookupError unless it is this station's own and active."""
        self.advance(now)
        with self._outbox.counting_refusal():
            self._warnings.update(key, changes, is_request=True)
        self.ldm.publish()

    def end_hazard(self, now: float, key: HazardId) -> str:
        """By a "cancellation" if it is this station's, else a "negation". Raises LookupError or DropError."""
        self.advance(now)
        with self._outbox.counting_refusal():
            termination = self._warnings.end(key, is_request=True)
        self.ldm.publish()
        return termination

    def stored_hazards(self) -> list[StoredHazard]:
        return self._warnings.life_cycle.stored()

    def confirm_stored(self, records: Iterable[StoredHazard]) -> None:
        """What `stored_hazards` returned is now on a disk."""
        self._warnings.life_cycle.confirm_stored(records)

    def unsent_endings(self) -> list[Hazard]:
        """This station's cancellations and negations that have not left yet."""
        warnings = self._warnings.warnings.values()
        return [own.hazard for own in warnings if not own.hazard.shown and not own.times_sent]

    def restore_hazards(self, now: float, stored: Iterable[StoredHazard]) -> None:
        self.advance(now)
        self._warnings.life_cycle.restore(stored)
        self.ldm.publish()

    def stored_links(self) -> list[StoredLink]:
        return self._links.stored()

    def restore_links(self, now: float, stored: Iterable[StoredLink]) -> None:
        self.advance(now)
        self._links.restore(stored)
        self.ldm.publish()

    def detect(
        self, now: float, detections: Sequence[Detection], sensor: str = "default", age: float = 0.0
    ) -> dict[int, str]:
        """Take what a sensor saw `age` seconds ago, and say by index why any object was refused.

        Raises ValueError in a vehicle, or if there are too many sensors.
        """
        if self.proxy is None:
            raise ValueError(NOT_ROADSIDE)
        self.advance(now)
        return self.proxy.detect(detections, sensor, age)

    def receive_report(self, now: float, report: Report) -> None:
        """From the backhaul."""
        self.advance(now)
        if self.proxy is not None:
            self.proxy.receive_report(report)

    def change_address(self, now: float, mac: bytes | None = None) -> None:
        """To a random one, unless `mac` is given."""
        self.advance(now)
        self.router.access.change_address(mac)

    def change_pseudonym(self, now: float) -> bool:
        """Says whether it could be done at once; if not, it follows. Raises ValueError if they are off."""
        if self.pseudonyms is None:
            raise ValueError(
                "this station uses no pseudonyms; in a vehicle, set enabled = true under [pseudonyms]"
            )
        self.advance(now)
        return self.pseudonyms.change()

    def report_survey(self, now: float, radio: str, busy_ratio: float) -> None:
        self.advance(now)
        self.channels[radio].report_survey(busy_ratio)

    def hold(self, now: float, radio: str, held: bool) -> None:
        """Keep a radio's packets in their queues while it cannot send them."""
        self.advance(now)
        self.channels[radio].hold(held)

    def set_system_time(self, now: float, utc: float) -> None:
        self.ego.clock.set_system(now, utc)

    def send(self, now: float, request: SendRequest) -> Outcome:
        """Raises DropError, with the reason, for a request that cannot be taken now."""
        self.advance(now)
        with self._outbox.counting_refusal():
            return self.router.send(request)

    def receive(
        self, now: float, frame: bytes | Dissection, radio: str = "radio", rssi: int | None = None
    ) -> None:
        """Take an Ethernet frame. It ends up delivered, or counted under one reason."""
        self.advance(now)
        parts = frame if isinstance(frame, Dissection) else dissect(frame)
        # A frame that was buffered in a pause has no size, since it does not load the channel now.
        if parts.size and (channel := self.channels.get(radio)) is not None:
            channel.hear(parts.size)
        counts = self.counts
        faults = counts.faults
        try:
            reason, detail = self._take(parts, radio, rssi), ""
        except DropError as error:
            reason, detail = error.reason, error.detail
        except Exception as error:
            self._outbox.fault(error)
        if counts.faults > faults:
            reason, detail = Reason.INTERNAL_ERROR, ""
        if reason is None:
            counts.frames_delivered += 1
        else:
            counts.drops[reason] += 1
            sender = parts.ethernet.source if parts.ethernet else None
            self._outbox.events.append(Dropped(reason, detail or reason.explanation, radio, sender))
        counts.frames_received += 1
        if self._table_state.watched:
            self.ldm.publish()

    def report_shed(self, now: float, radio: str, frames: int) -> None:
        """The driver had no time to read so many."""
        self.advance(now)
        self.counts.frames_received += frames
        self.counts.drops[Reason.OVERLOAD] += frames
        detail = f"{frames} frames came faster than this computer can take them"
        self._outbox.events.append(Dropped(Reason.OVERLOAD, detail, radio, None))

    def take_transmissions(self) -> list[Transmission]:
        """The frames to send, which from now on count as having left."""
        taken: list[Transmission] = []
        self.transmit(taken.append)
        return taken

    def transmit(self, send: Callable[[Transmission], DropError | None]) -> None:
        """Hand each frame to `send`, which says why if the radio did not take it, and count the outcome."""
        if not self._outbox.transmissions:
            return
        taken, self._outbox.transmissions = self._outbox.transmissions, []
        for transmission, on_outcome in taken:
            if (failure := send(transmission)) is None:
                self.counts.frames_sent += 1
            else:
                self._outbox.unsent(failure)
            if on_outcome is not None:
                self._timers.isolate(on_outcome, failure)

    def take_events(self) -> list[Event]:
        taken = list(self._outbox.events)
        self._outbox.events.clear()
        return taken

    def report_unsent(self, refusal: DropError) -> None:
        """Count a request that the driver itself turned down."""
        self._outbox.unsent(refusal)

    def report_fault(self, error: Exception) -> None:
        """Count an exception that the driver caught in one of its own tasks."""
        self._outbox.fault(error)

    def _take(self, parts: Dissection, radio: str, rssi: int | None) -> Reason | None:
        packet, message, ethernet = parts.packet, parts.message, parts.ethernet
        verdict = None
        if parts.routable and packet and ethernet:
            if packet.envelope is not None or self.security.is_strict:
                tree = message.tree if message else None
                packet, verdict = self.security.check(packet, tree, self.router.has_heard(packet, radio))
            if reason := self.router.receive(packet, ethernet, radio, rssi):
                return reason
        if parts.fault is not None:
            raise DropError(parts.fault.reason, parts.fault.detail)
        if ethernet and message and isinstance(message.body, BasicMessage):
            return self._take_basic(
                BasicDelivered(radio, ethernet.source, message, ethernet.payload, rssi), message.body
            )
        if packet is None or parts.segment is None:
            return None
        if message is not None:
            self.counts.messages[message.type] += 1
            if message.type != "cam":
                self.ldm.objects.hear_station_id(packet, message.station_id)
            if message.body is not None:
                for service in self._by_type.get(message.type, ()):
                    self._timers.isolate(service.receive, packet, message.body)
        delivered = Delivered(radio, packet, parts.segment, message, rssi, verdict)
        self._outbox.events.append(delivered)
        for service in self._by_port.get(parts.segment.port, ()):
            self._timers.isolate(service.on_delivered, delivered)
        return None

    def _take_basic(self, event: BasicDelivered, message: BasicMessage) -> Reason | None:
        # A unit that gives no sender's address may hand back what it has sent.
        is_own_id = message.station_id == self.station_id and event.sender == stand_in_address(event.payload)
        if is_own_id or event.sender == self.router.access.mac:
            return Reason.OWN_PACKET
        if self.security.is_strict:
            raise DropError(Reason.UNSIGNED, "a basic message has no signature")
        self.counts.messages["basic"] += 1
        for service in self._by_type["basic"]:
            self._timers.isolate(service.on_basic, event, message)
        self._outbox.events.append(event)
        return None

    def _announce_fix(self, fix: Fix | None) -> None:
        self._table_state.here = self.ego.position
        if self._had_fix != (fix is not None):
            self._had_fix = fix is not None
            self._outbox.events.append(FixChanged(self.ego.position))
