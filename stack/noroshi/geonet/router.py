"""What happens to each packet: whether it is delivered here, and whether it may go on."""

from collections.abc import Callable

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.geo import Area
from noroshi.geonet.beacons import Beacons
from noroshi.geonet.duplicates import Copies, Duplicates
from noroshi.geonet.forwarding import Forwarding
from noroshi.geonet.forwarding.standard import StandardForwarding
from noroshi.geonet.link import Link
from noroshi.geonet.location_service import LocationService
from noroshi.geonet.neighbours import Neighbours
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.geonet.source import Source
from noroshi.wire.ethernet import LinkFrame, is_group
from noroshi.wire.packet import SINGLE_HOP, Kind, Packet, mac_of

FORWARDING_MODES: dict[str, Callable[[Context, Link, Neighbours, Source], Forwarding]] = {
    "standard": StandardForwarding,
}


class Router:
    def __init__(self, context: Context, mac: bytes | None) -> None:
        self._context = context
        self._config = context.config.geonet
        self.link = Link(context, mac)
        self.neighbours = Neighbours(context)
        self._duplicates = Duplicates()
        self._copies = Copies()
        self._source = Source(context, self.link)
        self._forwarding = FORWARDING_MODES[self._config.forwarding](
            context, self.link, self.neighbours, self._source
        )
        self._beacons = Beacons(context, self._source, self.link)
        self._locations = LocationService(context, self._source, self.neighbours, self._forwarding)

    def send(self, request: SendRequest) -> Outcome:
        self._check_size(request.area)
        if self._context.ego.fix is None:
            raise DropError(Reason.NO_POSITION)
        if request.destination is not None:
            if mac_of(request.destination) == self.link.mac:
                raise ValueError("the destination is this station itself")
            return self._locations.send(request, request.destination)
        outcome = self._forwarding.originate(self._source.data(request))
        if request.transport == "shb" and outcome != "buffered":
            self._beacons.postpone()
        return outcome

    def gap_after(self, frame_size: int) -> float:
        """The shortest pause that congestion control allows after such a frame, on any radio."""
        return min((channel.gap_after(frame_size) for channel in self.link.channels.values()), default=0.0)

    def receive(self, packet: Packet, frame: LinkFrame, radio: str, rssi: int | None) -> None:
        """Return if the packet is for this station; raise DropError if not. Either way it may be relayed."""
        self._admit(packet, frame, radio)
        self.neighbours.learn(packet, radio, frame.source, rssi)
        self._locations.heard_from(packet)
        if packet.kind in SINGLE_HOP:
            self._forwarding.heard_neighbour()
        elif packet.area is not None:
            self._receive_for_area(packet, packet.area, frame)
        elif packet.kind is Kind.TSB:
            self._relay(packet, frame)
        else:
            self._receive_addressed(packet, frame)

    def _admit(self, packet: Packet, frame: LinkFrame, radio: str) -> None:
        if not is_group(frame.destination) and not self.link.answers_to(frame.destination):
            raise DropError(Reason.OTHER_RECEIVER, f"the frame was sent to {frame.destination.hex(':')}")
        if packet.hops_left > packet.hop_limit:
            raise DropError(Reason.BAD_HEADER, f"{packet.hops_left} hops left of at most {packet.hop_limit}")
        now = self._context.timers.now
        multi_hop = packet.kind not in SINGLE_HOP
        if multi_hop:
            own = self._source.originated.knows(now, packet)
            if own or self._duplicates.knows(now, packet):
                if frame.source != self.link.mac:
                    self._forwarding.heard_again(packet, frame)
                raise DropError(Reason.OWN_PACKET if own else Reason.DUPLICATE)
        self.link.detect_duplicate_address(packet, frame.source)
        if multi_hop:
            self._duplicates.remember(now, packet)
        elif len(self._context.radios) > 1 and self._copies.heard_on_another_radio(now, packet, radio):
            raise DropError(Reason.DUPLICATE, "the packet was heard on another radio")

    def _receive_for_area(self, packet: Packet, area: Area, frame: LinkFrame) -> None:
        here = self._context.ego.position
        if here is None:
            raise DropError(Reason.NO_POSITION, "without a fix this station cannot tell if it is in the area")
        inside = area.contains(here)
        if not (inside and packet.kind is Kind.GAC):
            self._relay(packet, frame)
        if not inside:
            raise DropError(Reason.OUTSIDE_AREA)

    def _receive_addressed(self, packet: Packet, frame: LinkFrame) -> None:
        address = packet.destination.address if packet.destination else packet.sought
        if address is None or mac_of(address) != self.link.mac:
            self._relay(packet, frame)
            raise DropError(Reason.OTHER_DESTINATION)
        if packet.kind is Kind.LS_REQUEST:
            self._locations.answer(packet)

    def _relay(self, packet: Packet, frame: LinkFrame) -> None:
        with self._context.outbox.counting_unsent():
            if packet.hops_left <= 1:
                raise DropError(Reason.HOP_LIMIT)
            if not packet.lifetime:
                raise DropError(Reason.EXPIRED)
            self._check_size(packet.area)
            rates = map(self.neighbours.data_rate, (mac_of(packet.source.address), frame.source))
            if max(rates) > self._config.max_data_rate:
                raise DropError(Reason.RATE_LIMIT)
            self._forwarding.relay(packet, frame)

    def _check_size(self, area: Area | None) -> None:
        limit = self._config.max_area
        if area is not None and area.size > limit:
            detail = f"the area has {area.size:,.0f} square metres, and geonet.max_area is {limit:,.0f}"
            raise DropError(Reason.AREA_TOO_LARGE, detail)
