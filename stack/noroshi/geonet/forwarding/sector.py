"""Warnings that are relayed only within a sector, the most urgent and the best placed first."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from noroshi.access.shares import KEEP_ALIVES, OWN_WARNINGS, URGENT_WARNINGS
from noroshi.access.urgency import LONGEST_ACCESS_WAIT, TRAFFIC_CLASSES, access_wait, urgency_of
from noroshi.drops import DropError, Reason
from noroshi.geo import Position, Sector, bearing, distance, signed_angle
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.forwarding.buffer import BufferAdmission
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.vehicle.ego import Fix
from noroshi.wire.geonet import aged, one_hop_on
from noroshi.wire.packet import Identity, Packet, PositionVector, Trailer

# Of each urgency, so that a flood of the less urgent leaves room for the rest.
LIMIT = 1024
REPEATS = 3
# A narrow sector would miss the next lane near its apex.
MARGIN = 10.0
BRIDGE_REACH = 150.0
_JUNCTION_RADIUS = 15.0
_SAME_PLACE, _SAME_WAY = 2 * _JUNCTION_RADIUS, 45.0
_ANSWER_TIME = 0.005


@dataclass(slots=True)
class _Errand:
    packet: Packet
    heard_from: PositionVector | None  # None for its own
    timer: Timer
    times_sent: int = 0
    left_on: set[str] = field(default_factory=set)  # radios


class SectorRules:
    def __init__(self, context: Context, access: AccessInterface) -> None:
        self._context = context
        self._config = context.config.hazards
        self._timers = context.timers
        self._access = access
        self._errands: dict[Identity, _Errand] = {}
        self._places: dict[int, BufferAdmission[Identity]] = {
            urgency: BufferAdmission(f"sector buffer of urgency {urgency}", LIMIT, context.outbox, self._end)
            for urgency in TRAFFIC_CLASSES
        }
        self._longest_inside = self._config.distance_wait + self._config.junction_wait + LONGEST_ACCESS_WAIT
        self._junction_judged: tuple[Fix | None, bool] = None, False

    def may_relay(self, sector: Sector, position: Position) -> bool:
        return self._handicap(sector, position) is not None

    def _handicap(self, sector: Sector, position: Position) -> float | None:
        """The extra wait of a station there; None if it takes no part."""
        radius, off_axis, outside = sector.locate(position)
        if not outside:
            return 0.0
        if not self._config.bridging or radius > sector.distance:
            return None
        if outside <= MARGIN:
            return 0.0
        # From the far side of the apex there is no gap to bridge.
        on_its_side = off_axis <= max(90, sector.angle / 2 + 30)
        return self._longest_inside if on_its_side and outside <= BRIDGE_REACH else None

    def originate(self, packet: Packet) -> None:
        self._begin(packet, None, 0.0)

    def relay(self, packet: Packet, trailer: Trailer, sector: Sector, fix: Fix) -> None:
        wait = self._handicap(sector, fix.position)
        if wait is None:
            raise DropError(Reason.OUTSIDE_SECTOR)
        there = trailer.transmitter.position
        share = distance(there, fix.position) / self._context.config.geonet.radio_range if there else 0.0
        wait += max(0.0, 1 - share) * self._config.distance_wait
        if not self._is_in_junction(fix):
            wait += self._config.junction_wait
        self._begin(one_hop_on(packet), trailer.transmitter, wait)

    def _is_in_junction(self, fix: Fix) -> bool:
        if self._junction_judged[0] is not fix or fix.surveyed:
            self._junction_judged = fix, self._context.ldm.has_junction(fix.position, _JUNCTION_RADIUS)
        return self._junction_judged[1]

    def _begin(self, packet: Packet, heard_from: PositionVector | None, wait: float) -> None:
        urgency = urgency_of(packet.traffic_class)
        self._end(packet.identity)
        self._places[urgency].take(packet.identity, packet)
        wait += access_wait(urgency, self._context.random)
        timer = self._timers.after(wait, lambda: self._send(errand, wait))
        errand = self._errands[packet.identity] = _Errand(packet, heard_from, timer)
        if packet.claim.share is URGENT_WARNINGS:
            # Or whatever else waits could take the turn meanwhile, and the warning would lose a whole gap.
            self._access.reserve(self._timers.now + wait)

    def _send(self, errand: _Errand, waited: float) -> None:
        packet = errand.packet = aged(errand.packet, waited)
        # It may never leave its queue.
        errand.timer = self._timers.after(packet.lifetime, lambda: self._end(packet.identity))
        try:
            if not packet.lifetime:
                raise DropError(Reason.EXPIRED)
            self._access.transmit(packet, key=packet.slot or packet.identity)
        except DropError as error:
            self._end(packet.identity)
            self._context.outbox.unsent(error, packet.claim.on_outcome)

    def leaving(self, packet: Packet, radio: str, wants_relay: bool) -> None:
        """Whoever sends an urgency 1 warning listens for its relay, which may have to wait for a gap."""
        errand = self._errands.get(packet.identity)
        if errand is None:
            return
        errand.timer.cancel()
        errand.times_sent += 1
        errand.left_on.add(radio)
        wants_relay = wants_relay and packet.hops_left > 1 and urgency_of(packet.traffic_class) == 1
        # Most relays stand at the end of a street, where nobody is left to answer.
        repeats = 1 if self._config.bridging and packet.relayed else REPEATS
        if (
            not wants_relay
            or packet.claim.share is KEEP_ALIVES
            or errand.times_sent > repeats * len(self._access.channels)
        ):
            self._end(packet.identity)
            return
        if packet.claim.share is URGENT_WARNINGS:
            errand.packet = replace(errand.packet, claim=replace(packet.claim, share=OWN_WARNINGS))
        wait = (
            self._longest_inside * (1 + self._config.bridging)
            + self._access.channels[radio].gap
            + _ANSWER_TIME
        )
        wait += access_wait(1, self._context.random)
        errand.timer = self._timers.after(wait, lambda: self._send(errand, wait))

    def _makes_needless(self, first: PositionVector | None, relay: PositionVector) -> bool:
        """As published any relay does, but one that went another way leaves a gap where this station is."""
        fix, start, there = self._context.ego.fix, first.position if first else None, relay.position
        if first is not None and relay.address == first.address:
            return False
        if not self._config.bridging or fix is None or start is None or there is None:
            return True
        if distance(there, fix.position) <= _SAME_PLACE:
            return True
        if self._is_in_junction(fix):
            return False
        is_beside = distance(start, fix.position) <= _SAME_PLACE
        return (
            is_beside or abs(signed_angle(bearing(start, there) - bearing(start, fix.position))) <= _SAME_WAY
        )

    def heard_again(self, copy: Packet, transmitter: PositionVector) -> None:
        """Only for a copy with a trailer: another stack repeats a packet from anywhere in its area."""
        errand = self._errands.get(copy.identity)
        if errand is None:
            return
        if errand.times_sent:
            if copy.hops_left >= errand.packet.hops_left:
                return
        elif not self._makes_needless(errand.heard_from, transmitter):
            return
        self._end(copy.identity)
        key = errand.packet.slot or copy.identity
        if self._access.waiting(key, copy) is not None:
            # A relay on one radio is no reason to keep it from another, whose neighbours have not heard it.
            self._access.cancel(key, errand.left_on or None)
        if not errand.times_sent:
            self._context.outbox.unsent(DropError(Reason.RELAYED_BY_OTHER))

    def _end(self, identity: Identity) -> None:
        if (errand := self._errands.pop(identity, None)) is not None:
            errand.timer.cancel()
            self._places[urgency_of(errand.packet.traffic_class)].release(identity)
