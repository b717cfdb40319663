"""The rules of EN 302 636-4-1, annexes D to F: greedy or contention towards an area, contention inside."""

from noroshi.drops import DropError, Reason
from noroshi.geo import Position, distance
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.forwarding.carry import CarryBuffer
from noroshi.geonet.forwarding.contention import CbfBuffer
from noroshi.geonet.location_table import LocationTable
from noroshi.geonet.packet_builder import PacketBuilder
from noroshi.geonet.request import Outcome
from noroshi.ldm.moving_object import MovingObject
from noroshi.runtime.context import Context
from noroshi.runtime.its_time import is_later
from noroshi.wire.ethernet import EthernetFrame
from noroshi.wire.geonet import one_hop_on, redirected
from noroshi.wire.packet import Packet, Trailer


class StandardForwarding:
    """Greedy, simple and contention-based forwarding, with store-carry-forward."""

    merges = False

    def __init__(
        self, context: Context, access: AccessInterface, location_table: LocationTable, builder: PacketBuilder
    ) -> None:
        self._config = context.config.geonet
        self._ego = context.ego
        self._access = access
        self._builder = builder
        self._location_table = location_table
        self._contention = CbfBuffer(context, access)
        self._carried = CarryBuffer(context, self._try_again)

    def originate(self, packet: Packet) -> Outcome:
        """Send a packet now, or buffer it if it asks to be carried and there is no way on."""
        if outcome := self._try_send(packet):
            return outcome
        self._carried.hold(packet)
        return "buffered"

    def relay(self, packet: Packet, frame: EthernetFrame) -> None:
        """Carry a packet one hop on, at once or through contention."""
        vector = self._location_table.sender_vector(packet, frame.source)
        progress = self._progress_to_contend_with(packet, vector.position if vector else None)
        packet = self._with_newest_destination(one_hop_on(packet))
        if progress is None or self._must_wait_for_neighbours(packet):
            self.originate(packet)
        else:
            self._contention.enter(packet, frame.source, progress / self._config.radio_range)

    def heard_again(self, packet: Packet, frame: EthernetFrame) -> bool:
        """Withdraw from contention for the packet. A duplicate is never relayed."""
        self._contention.withdraw(packet, frame.source)
        return False

    def heard_neighbour(self) -> None:
        """Try the buffered packets again soon."""
        self._carried.retry_soon()

    def trailer(self, packet: Packet, radio: str) -> Trailer | None:
        """Return None, since the standard has no trailer."""
        return None

    def _progress_to_contend_with(self, packet: Packet, sender: Position | None) -> float | None:
        """Return this station's progress in metres, or None if the packet goes on without contention.

        An unknown sender means the longest wait. Raises DropError if the packet goes no further.
        """
        here = self._ego.position
        area = packet.area
        target = packet.target
        if target is None:
            return None
        if here is None:
            raise DropError(Reason.NO_POSITION)
        if area is not None and area.contains(here):
            if self._config.area_forwarding == "simple":
                return None
            return distance(sender, here) if sender else 0.0
        if area is not None and sender is not None and area.contains(sender):
            raise DropError(Reason.LEFT_AREA)
        if self._config.non_area_forwarding == "greedy":
            return None
        if sender is None:
            return 0.0
        progress = distance(sender, target) - distance(here, target)
        if progress <= 0:
            raise DropError(Reason.NO_PROGRESS)
        return progress

    def _must_wait_for_neighbours(self, packet: Packet) -> bool:
        return packet.store_carry_forward and not self._location_table.has_neighbours()

    def _try_again(self, packet: Packet) -> Outcome | None:
        is_own = not packet.relayed
        return self._try_send(self._builder.refreshed(packet) if is_own else packet)

    def _try_send(self, packet: Packet) -> Outcome | None:
        """Transmit the packet now, unless it asks to be carried and there is no way on."""
        if self._must_wait_for_neighbours(packet):
            return None
        here = self._ego.position
        target = packet.target
        next_hop = None
        if target is not None and not self._arrived(packet) and self._config.non_area_forwarding == "greedy":
            next_hop = self._destination_in_range(packet)
            if next_hop is None and here is not None:
                next_hop = self._greedy_choice(target, within=distance(here, target))
            if next_hop is None and packet.store_carry_forward:
                return None
        return self._access.transmit(packet, next_hop)

    def _destination_in_range(self, packet: Packet) -> MovingObject | None:
        entry = self._location_table.entry(packet.destination.address) if packet.destination else None
        return entry if entry is not None and self._is_in_reach(entry) else None

    def _is_in_reach(self, entry: MovingObject) -> bool:
        return self._location_table.is_neighbour(entry)

    def _greedy_choice(self, target: Position, within: float) -> MovingObject | None:
        return self._location_table.nearest_to(target, within)

    def _arrived(self, packet: Packet) -> bool:
        here = self._ego.position
        return packet.area is not None and here is not None and packet.area.contains(here)

    def _with_newest_destination(self, packet: Packet) -> Packet:
        entry = self._destination_in_range(packet)
        known = entry.vector if entry else None
        stated = packet.destination
        if known is not None and stated is not None and is_later(known.timestamp, stated.timestamp):
            return redirected(packet, known)
        return packet
