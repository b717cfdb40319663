"""Keeps the warnings that other stations send (DENM) in the LDM."""

from noroshi.ldm.reports import Hazard
from noroshi.messages.catalogue import Body
from noroshi.messages.denm import Denm
from noroshi.services import Service
from noroshi.wire.packet import Packet


class Hazards(Service):
    message_types = ("denm",)

    def receive(self, packet: Packet, message: Body) -> None:
        if not isinstance(message, Denm):
            return
        hazards, now = self.context.ldm.hazards, self.context.timers.now
        key = message.originator, message.sequence
        known = hazards.get(key)
        if known is not None and _rank(message) <= _rank(known.denm):
            return
        # Validity runs from detection. If that would have it over already or not begun, the clocks differ,
        # and only the sender's own two times can be compared.
        used = self.context.ego.utc() - message.detection_time
        if not 0 <= used < message.validity:
            used = max(0.0, message.reference_time - message.detection_time)
        expires = now + max(message.validity - used, min(message.validity, 1.0))
        if known is not None and message.termination is not None:
            expires = max(expires, known.expires)
        hazards.put(
            Hazard(
                key=key,
                position=message.position,
                heard=now,
                expires=expires,
                denm=message,
                trust=packet.trust,
            )
        )


def _rank(denm: Denm) -> tuple[float, bool, float]:
    """A negation carries the reference time of the warning that it ends."""
    return denm.reference_time, denm.termination is not None, denm.detection_time
