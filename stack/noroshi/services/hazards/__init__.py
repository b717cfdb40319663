"""The DEN service (EN 302 637-3): raises, repeats and ends warnings, and keeps others' in the LDM."""

from noroshi.asn1 import preload
from noroshi.geo import Sector
from noroshi.geonet.request import MAX_DATA_SIZE, Outcome, SendRequest
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.messages.catalogue import Body
from noroshi.messages.denm import Denm, kind_of
from noroshi.messages.denm_codec import DENM_PORT, DENM_TYPE
from noroshi.services import Service
from noroshi.services.hazards import table
from noroshi.services.hazards.keep_alive import KeepAlive
from noroshi.services.hazards.own import OwnWarnings
from noroshi.services.hazards.request import area_around
from noroshi.services.hazards.slow_links import SlowLinks
from noroshi.services.hazards.triggers import Triggers
from noroshi.urgency import TRAFFIC_CLASSES, urgency_of
from noroshi.wire import btp
from noroshi.wire.packet import Kind, Packet

# By then there is a newer copy.
_LIFETIME = 2.0
_NO_MOTOR = ("pedestrian", "bicycle")


class Hazards(Service):
    message_types = ("denm",)

    def start(self) -> None:
        config = self.context.config
        self.own = OwnWarnings(self.context, self._transmit, self.router.check_size)
        self._keep_alive = KeepAlive(self.context, self._transmit)
        if self.context.radios:
            # Loaded later, it would make the first warning a tenth of a second late.
            preload(DENM_TYPE)
            if self.role == "obu" and config.hazards.automatic and config.vehicle.type not in _NO_MOTOR:
                Triggers(self.context, self.own)
            if config.links.warn and config.hazards.automatic and config.hazards.congestion.automatic:
                SlowLinks(self.context, self.own)

    def holds_identity(self) -> str | None:
        is_warning = any(not own.is_over for own in self.own.warnings.values())
        return "the end of this station's warnings" if is_warning else None

    def on_new_identity(self) -> None:
        self.own.start_afresh()

    def _transmit(
        self, hazard: Hazard, is_relayed: bool = True, elsewhere: Sector | None = None
    ) -> Outcome | None:
        area = area_around(elsewhere) if elsewhere else hazard.area
        request = SendRequest(
            port=DENM_PORT,
            payload=hazard.payload,
            transport="gbc",
            area=area,
            traffic_class=TRAFFIC_CLASSES[hazard.urgency],
            lifetime=_LIFETIME,
            slot=f"denm {hazard.key} {is_relayed} {elsewhere}",
            sector=elsewhere or hazard.sector,
            wants_relay=is_relayed,
        )
        return self.send(request)

    def receive(self, packet: Packet, message: Body) -> None:
        if not isinstance(message, Denm):
            return
        key, now, payload = (
            HazardId(message.originator, message.sequence),
            self.now,
            packet.payload[btp.HEADER_SIZE :],
        )
        known = self.ldm.hazards.get(key)
        # Sent on by a station that signs, anyone's warning would become a trusted one.
        can_resend = self.context.guard.signer is None and packet.kind is Kind.GBC
        can_resend = can_resend and len(payload) <= MAX_DATA_SIZE and _is_sendable(packet)
        hazard = Hazard(
            key=key,
            position=message.position,
            heard=now,
            expires=now + table.seconds_left(message, self.context.ego.utc(), packet.source.timestamp),
            denm=message,
            payload=payload,
            kind=kind_of(message),
            urgency=urgency_of(packet.traffic_class),
            sector=packet.trailer.sector if packet.trailer else None,
            area=packet.area if can_resend else None,
            trust=packet.trust,
        )
        # Only this station can update its own, and nobody can talk an ambulance out of its siren.
        own = self.own.active(key)
        is_protected = own is not None and (message.termination != "negation" or own.renews_itself)
        if known is not None and is_protected and message.reference_time >= known.denm.reference_time:
            return
        verdict = table.enter(self.context, hazard)
        if verdict == "new":
            self.own.drop(key)
            self._keep_alive.heard(hazard)
        elif known is not None and verdict == "same":
            self._keep_alive.heard(known)
        elif known is not None and verdict == "old" and message.transmission_interval is not None:
            self._keep_alive.heard_outdated(known, hazard)


def _is_sendable(packet: Packet) -> bool:
    """A signed one would lose its signature. Another stack's area may have no width, or any azimuth."""
    area = packet.area if packet.envelope is None else None
    return area is not None and min(area.a, area.b) >= 1 and area.azimuth <= 360
