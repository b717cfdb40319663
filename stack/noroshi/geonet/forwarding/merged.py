"""Beacons merged with GeoBroadcast: each copy is a MAC broadcast whose trailer names the next relay.

Other kinds of packet follow the standard, but for the more careful choice of a neighbour.
"""

from msgspec.structs import replace

from noroshi.drops import DropError, Reason
from noroshi.geo import Area, Position, Sector, distance
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.duplicates import DuplicatePacketList
from noroshi.geonet.forwarding.contention import MAX_WAIT
from noroshi.geonet.forwarding.handover import Handovers
from noroshi.geonet.forwarding.sector import SectorRules
from noroshi.geonet.forwarding.standard import StandardForwarding
from noroshi.geonet.location_table import LocationTable
from noroshi.geonet.packet_builder import PacketBuilder
from noroshi.geonet.request import Outcome
from noroshi.ldm.moving_object import MovingObject
from noroshi.runtime.context import Context
from noroshi.wire import trailer as trailer_format
from noroshi.wire.ethernet import MTU, EthernetFrame
from noroshi.wire.geonet import one_hop_on
from noroshi.wire.packet import Kind, Packet, Trailer, mac_of

# The longest wait inside an area, as a share of the packet's lifetime.
_WAIT_SHARE = 0.02
_LONGEST_WAIT_OUTSIDE = 0.02  # seconds
# Those who only know a way round wait longest, each for a random time within this part of the wait.
_DETOUR_LEAD = 0.4  # of the longest wait


class MergedForwarding(StandardForwarding):
    """The rules for a GeoBroadcast with a trailer, on top of the standard's."""

    merges = True

    def __init__(
        self, context: Context, access: AccessInterface, location_table: LocationTable, builder: PacketBuilder
    ) -> None:
        super().__init__(context, access, location_table, builder)
        self._timers = context.timers
        self._random = context.random
        self._outbox = context.outbox
        self._handovers = Handovers(context, super().originate)
        self._sectors = SectorRules(context, access)
        # A station may be called on by a later copy, so having heard a packet is not being done with it.
        self._considered = DuplicatePacketList()
        self._taken_on = DuplicatePacketList()

    def originate(self, packet: Packet) -> Outcome:
        """Send a packet. One of this station's own that has a sector goes by the sector's rules."""
        if packet.relayed or _sector_of(packet) is None or not _takes_trailer(packet):
            return super().originate(packet)
        self._sectors.originate(packet)
        return "queued"

    def relay(self, packet: Packet, frame: EthernetFrame) -> None:
        """Carry a packet on: at once if this station is named, and else by its sector or contention."""
        area = packet.area
        trailer = packet.trailer
        fix = self._ego.fix
        self._considered.remember(self._timers.now, packet)
        if trailer is None or area is None or fix is None:
            super().relay(packet, frame)
        elif trailer.relay is not None:
            self._answer_call(one_hop_on(packet))
        elif trailer.sector and self._has_reached(
            area, trailer.sector, trailer.transmitter.position, fix.position
        ):
            self._sectors.relay(packet, trailer, trailer.sector, fix)
        else:
            self._contend(one_hop_on(packet), area, fix.position, trailer.transmitter.position, frame)

    def _has_reached(self, area: Area, sector: Sector | None, *positions: Position | None) -> bool:
        """Say whether any position is where the packet spreads, and is no longer carried to its area."""
        return any(
            each is None or area.contains(each) or (sector and self._sectors.may_relay(sector, each))
            for each in positions
        )

    def _contend(
        self, onward: Packet, area: Area, here: Position, sender: Position | None, frame: EthernetFrame
    ) -> None:
        if not area.contains(here):
            lead = self._lead_towards(area, here, sender)
            longest = _LONGEST_WAIT_OUTSIDE
        elif self._config.area_forwarding == "simple":
            self.originate(onward)
            return
        else:
            # Against the whole radio range, all in a small area would wait almost alike, and all send.
            lead = (
                distance(sender, here) / min(self._config.radio_range, 2 * area.reach or 1) if sender else 0.0
            )
            is_entering = sender is not None and not area.contains(sender)
            longest = min(_LONGEST_WAIT_OUTSIDE if is_entering else MAX_WAIT, onward.lifetime * _WAIT_SHARE)
        self._contention.enter(onward, frame.source, lead, longest, onward.slot)

    def _answer_call(self, packet: Packet) -> None:
        """Answer a packet that names this station as its relay: send it on, or else send a receipt."""
        self._contention.drop(packet)
        now = self._timers.now
        if not self._taken_on.knows(now, packet):
            self._taken_on.remember(now, packet)
            if self.originate(packet) != "buffered":
                return
        if _takes_trailer(packet) and self._access.waiting(packet.slot or packet.identity, packet) is None:
            receipt = Trailer(self._builder.vector(), self._access.mac, _sector_of(packet))
            self._access.transmit(replace(packet, trailer=receipt), key=packet.slot or packet.identity)

    def _lead_towards(self, area: Area, here: Position, sender: Position | None) -> float:
        """Return the lead in contention for a packet whose sender knew of no relay.

        A station that is no nearer may still know a way round the corner. Raises DropError if it takes no
        part.
        """
        if sender is None:
            return 0.0
        if area.contains(sender):
            raise DropError(Reason.LEFT_AREA)
        to_beat = distance(sender, area.centre)
        progress = to_beat - distance(here, area.centre)
        if progress > 0:
            share = progress / min(self._config.radio_range, to_beat)
            return _DETOUR_LEAD + (1 - _DETOUR_LEAD) * share
        if self._location_table.best_relay(area.centre, to_beat) is None:
            raise DropError(Reason.NO_PROGRESS)
        return self._random.uniform(0, _DETOUR_LEAD)

    def heard_again(self, packet: Packet, frame: EthernetFrame) -> bool:
        """Give up if the copy is ahead of this station's, and say whether it calls for a relay here."""
        if packet.kind is not Kind.GBC:
            return super().heard_again(packet, frame)
        trailer = packet.trailer
        now = self._timers.now
        if trailer is not None and trailer.sector is not None:
            self._sectors.heard_again(packet, trailer.transmitter)
        if trailer is None or trailer.sector is None or self._handovers.open or self._contention:
            self._stand_down_if_overtaken(packet, frame)
        if trailer is None:
            return False
        if trailer.relay is None:
            return not self._considered.knows(now, packet)
        return self._access.answers_to(trailer.relay)

    def _stand_down_if_overtaken(self, copy: Packet, frame: EthernetFrame) -> None:
        handover = self._handovers.open.get(copy.identity)
        key = self._access.key_of(copy)
        queued = self._access.waiting(key, copy)
        mine = handover.packet if handover else queued or self._contention.waiting(copy)
        if mine is None:
            return
        from_named = handover is not None and any(
            each.next_hop_mac == frame.source for each in handover.named
        )
        if not (from_named or self._is_ahead(copy, frame.source, mine)):
            return
        self._handovers.close(copy)
        withdrawn = self._contention.drop(copy)
        if (queued is not None and self._access.cancel(key)) or withdrawn:
            self._outbox.unsent(DropError(Reason.RELAYED_BY_OTHER))

    def _is_ahead(self, copy: Packet, sender: bytes, mine: Packet) -> bool:
        """Say whether this copy does what this station's would. Other stacks repeat from anywhere."""
        area = copy.area
        here = self._ego.position
        trailer = copy.trailer
        if area is None or here is None or copy.hops_left > mine.hops_left:
            return False
        vector = trailer.transmitter if trailer else self._location_table.sender_vector(copy, sender)
        there = vector.position if vector else None
        if area.contains(here):
            return there is None or area.contains(there)
        if trailer is not None:
            return trailer.relay != sender  # A receipt carries nothing on.
        return there is not None and (
            area.contains(there) or distance(there, area.centre) < distance(here, area.centre)
        )

    def trailer(self, packet: Packet, radio: str) -> Trailer | None:
        """Choose the next relay as the packet leaves, and start to listen for it."""
        if not _takes_trailer(packet):
            return None
        sector = _sector_of(packet)
        vector = self._builder.vector_if_any()
        if packet.trailer is not None and packet.trailer.relay == mac_of(packet.trailer.transmitter.address):
            self._sectors.leaving(packet, radio, False)
            return Trailer(vector, self._access.mac, sector)
        now = self._timers.now
        self._considered.remember(now, packet)
        self._taken_on.remember(now, packet)
        relay = self._choose_relay(packet, radio)
        handover = self._handovers.open.get(packet.identity)
        if relay is not None and packet.hops_left > 1:
            self._handovers.watch(packet, relay)
        elif handover is not None and handover.has_failed:
            self._handovers.close(packet)
        self._sectors.leaving(packet, radio, relay is None)
        return Trailer(vector, relay.next_hop_mac if relay else None, sector)

    def _choose_relay(self, packet: Packet, radio: str | None) -> MovingObject | None:
        """Return the neighbour to name, or None to ask everyone."""
        here = self._ego.position
        area = packet.area
        if here is None or area is None or self._has_reached(area, _sector_of(packet), here):
            return None
        if self._config.non_area_forwarding != "greedy":
            return None
        # Whoever has sent it already will not do so again.
        spent = [mac_of(packet.source.address)]
        if packet.trailer is not None:
            spent.append(mac_of(packet.trailer.transmitter.address))
        handover = self._handovers.open.get(packet.identity)
        if handover is not None and handover.has_failed:
            # Asking everyone does better than naming the next best, who may be as busy or as deaf as the
            # first. But nobody answers for such a copy, so one that may be carried waits for a name.
            if not packet.store_carry_forward:
                return None
            spent += (each.key for each in handover.named)
        return self._location_table.best_relay(area.centre, distance(here, area.centre), radio, spent)

    def _try_send(self, packet: Packet) -> Outcome | None:
        if not _takes_trailer(packet):
            return super()._try_send(packet)
        if packet.store_carry_forward and not self._has_way_on(packet):
            return None
        self._taken_on.remember(self._timers.now, packet)
        return self._access.transmit(packet, key=packet.slot or packet.identity)

    def _try_again(self, packet: Packet) -> Outcome | None:
        # Once it has been on the air it must keep its identity, or it would be delivered twice.
        has_left = packet.identity in self._handovers.open
        return self._try_send(packet) if has_left else super()._try_again(packet)

    def _has_way_on(self, packet: Packet) -> bool:
        if self._arrived(packet) or self._config.non_area_forwarding != "greedy":
            return self._location_table.has_neighbours()
        return self._choose_relay(packet, None) is not None

    def _is_in_reach(self, entry: MovingObject) -> bool:
        return self._location_table.is_current(entry)

    def _greedy_choice(self, target: Position, within: float) -> MovingObject | None:
        return self._location_table.best_relay(target, within)


def _sector_of(packet: Packet) -> Sector | None:
    return packet.trailer.sector if packet.trailer else None


def size_with_trailer(packet: Packet) -> int:
    """Return the octets of the packet and of its trailer, if it takes one and has room for it."""
    extra = trailer_format.MAX_SIZE if _sector_of(packet) else trailer_format.MIN_SIZE
    fits = packet.kind is Kind.GBC and len(packet.raw) + extra <= MTU
    return len(packet.raw) + extra * fits


def _takes_trailer(packet: Packet) -> bool:
    """Say whether the packet gets a trailer. One that leaves no room goes by the standard's rules."""
    return packet.area is not None and size_with_trailer(packet) > len(packet.raw)
